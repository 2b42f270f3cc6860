"""One picture of one world."""

import bisect
import functools
import math

import numpy as np
from PIL import Image, ImageDraw

from cav_env.render import colours
from cav_env.render.corridor_map import Box, CorridorMap
from cav_env.render.snapshots import Figure, Snapshot
from cav_env.render.sprites import font, paste_ring, paste_vehicle
from cav_env.scenarios.scenario import Scenario
from cav_env.world.geometry import Point
from cav_env.world.limits import VEHICLE_LENGTH

FULL_SCALE = 2.8  # pixels to a metre at a junction
_NARROWEST, _WIDEST = 480, 1920  # pixels
_JUNCTIONS_IN_A_ROW = 8
_BAR = 24  # pixels, for the title above and for the legend below
_BLOCK = 16  # video encoders want sizes that are multiples of this
_PAD = 12
_VEHICLE_WIDTH = 2.8  # m; wider than life, so that its colour shows


def draw_frame(scenario: Scenario, snapshot: Snapshot, marked: int | None = None) -> np.ndarray:
    """(height, width, 3) in uint8. `marked` is the id of a vehicle to point out."""
    return np.array(_stage(scenario).draw(snapshot, marked=marked))


class Stage:
    """Draws a road's frames. A long corridor is cut into rows, which read from the top like lines of text."""

    def __init__(self, scenario: Scenario, scale: float = FULL_SCALE) -> None:
        self._map, self._max_speed = CorridorMap(scenario), scenario.limits.max_speed
        xs = self._map.junction_xs
        rows = math.ceil(len(xs) / _JUNCTIONS_IN_A_ROW)
        in_a_row = math.ceil(len(xs) / rows)
        self._cuts = [0.0, *((xs[first - 1] + xs[first]) / 2 for first in range(in_a_row, len(xs), in_a_row))]
        widest = float(np.diff([*self._cuts, self._map.width]).max())
        self._scale = min(scale, _WIDEST / widest)
        content = (widest * self._scale, rows * self._map.height * self._scale)
        width, height = (
            math.ceil(pixels / _BLOCK - 1e-9) * _BLOCK
            for pixels in (max(content[0], _NARROWEST), content[1] + 2 * _BAR)
        )
        self.size = (width, height)
        self._corner = ((width - content[0]) / 2, (height - content[1]) / 2)
        self._text_size = 13 if self._scale > 2.0 else 11
        self._entries = self._map.entry_labels()
        self._background = Image.new("RGB", self.size, colours.GROUND)
        self._draw_roads()
        self._draw_legend()

    def draw(self, snapshot: Snapshot, title: str = "", tally: str = "", marked: int | None = None) -> Image.Image:
        image = self._background.copy()
        pen = ImageDraw.Draw(image)
        if snapshot.lights is not None:
            for box, light in zip(self._map.lights, snapshot.lights.ravel().tolist(), strict=True):
                self._fill(pen, box, colours.LIGHTS[light])
        middles = [self._draw_vehicle(image, figure) for figure in snapshot.figures]
        radius = max(3.6 * self._scale, 7.0)
        for figure, middle in zip(snapshot.figures, middles, strict=True):
            if figure.crashed or figure.breached:
                paste_ring(
                    image, middle, radius, colours.COLLISION if figure.crashed else colours.BREACH, figure.crashed
                )
            if figure.vehicle == marked:
                paste_ring(image, middle, radius + 4, colours.MARKED)
        for origin in np.flatnonzero(snapshot.waiting).tolist():
            self._draw_queue(pen, origin, int(snapshot.waiting[origin]))
        self._draw_heading(pen, title, f"{tally}    t = {snapshot.time:.1f} s")
        return image

    def _row(self, x: float) -> int:
        return max(bisect.bisect_right(self._cuts, x) - 1, 0)

    def _pixel(self, place: Point, row: int | None = None) -> Point:
        row = self._row(place[0]) if row is None else row
        x, y = place[0] - self._cuts[row], place[1] + row * self._map.height
        return self._corner[0] + x * self._scale, self._corner[1] + y * self._scale

    def _fill(self, pen: ImageDraw.ImageDraw, box: Box, colour: str) -> None:
        """A link may run from the end of one row into the next."""
        ends = [*self._cuts[1:], math.inf]
        for row in range(self._row(box[0]), self._row(box[2]) + 1):
            left, top = map(round, self._pixel((max(box[0], self._cuts[row]), box[1]), row))
            right, bottom = map(round, self._pixel((min(box[2], ends[row]), box[3]), row))
            pen.rectangle((left, top, max(right - 1, left), max(bottom - 1, top)), colour)

    def _draw_vehicle(self, image: Image.Image, figure: Figure) -> Point:
        front, rear = (self._map.on_path(figure.path, figure.position - back) for back in (0.0, VEHICLE_LENGTH))
        row, colour = self._row(front[0]), colours.speed_colour(figure.speed / self._max_speed)
        width = max(_VEHICLE_WIDTH * self._scale, 5.5)
        return paste_vehicle(image, self._pixel(front, row), self._pixel(rear, row), width, colour)

    def _draw_queue(self, pen: ImageDraw.ImageDraw, origin: int, count: int) -> None:
        """Beside the entry's name, on the side away from the other lane."""
        label = self._entries[origin]
        x, y = self._pixel(label[:2])
        step = self._text_size + 3
        places = {"E": (-step, step, "lm"), "W": (step, -step, "rm"), "N": (1.2 * step, 0, "lm")}
        east, south, anchor = places.get(label.text[0], (-1.2 * step, 0, "rm"))
        pen.text((x + east, y + south), f"+{count}", colours.COLLISION, font(self._text_size, bold=True), anchor)

    def _draw_heading(self, pen: ImageDraw.ImageDraw, title: str, status: str) -> None:
        plain, bold, middle = font(self._text_size + 1), font(self._text_size + 3, bold=True), _BAR // 2 + 3
        pen.text((self.size[0] - _PAD, middle), status, colours.INK, plain, "rm")
        title = "".join(letter if letter.isprintable() else "?" for letter in title)
        while len(title) > 2 and bold.getlength(title) > self.size[0] - plain.getlength(status) - 3 * _PAD:
            title = "…" + title[2 + len(title) // 10 :]  # the end of a path tells most
        pen.text((_PAD, middle), title, colours.INK, bold, "lm")

    def _draw_roads(self) -> None:
        pen = ImageDraw.Draw(self._background)
        for box, colour in self._map.scenery():
            self._fill(pen, box, colour)
        for label in self._map.cell_labels():
            pen.text(self._pixel(label[:2]), label.text, colours.MARKING, font(self._text_size - 2), "mm")
        for label in self._entries:
            pen.text(self._pixel(label[:2]), label.text, colours.FAINT, font(self._text_size), "mm")

    def _draw_legend(self) -> None:
        pen, small = ImageDraw.Draw(self._background), font(self._text_size - 1)
        x, y = float(_PAD), self.size[1] - _BAR // 2 - 2

        def write(text: str, gap: float, colour: str = colours.FAINT) -> None:
            nonlocal x
            pen.text((x, y), text, colour, small, "lm")
            x += small.getlength(text) + gap

        write("0", 4)
        for colour in colours.SPEEDS:
            pen.rectangle((x, y - 4, x + 2, y + 3), colour)
            x += 2
        write(f"  {self._max_speed:g} m/s", 20)
        for colour, meaning in ((colours.BREACH, "breach"), (colours.COLLISION, "collision")):
            paste_ring(self._background, (x, y), 6, colour, crossed=colour == colours.COLLISION)
            x += 10
            write(meaning, 20)
        x -= 7
        write("+n", 4, colours.COLLISION)
        write("waiting", 14)
        write(f"marks every {self._map.tick_spacing} m", 0)


_stage = functools.lru_cache(maxsize=4)(Stage)
