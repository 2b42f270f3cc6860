"""One picture of one world."""

import bisect
import collections
import functools
import itertools
import math

import numpy as np
from PIL import Image, ImageDraw

from cav_env.render import colours
from cav_env.render.maps import map_of
from cav_env.render.road_map import FULL_SCALE, Entry, Shape
from cav_env.render.snapshots import Figure, Snapshot
from cav_env.render.sprites import font, paste_arrow, paste_ring, paste_vehicle
from cav_env.scenarios.scenario import Scenario
from cav_env.world.geometry import Point
from cav_env.world.path_table import type_of
from cav_env.world.vehicle_types import PAPERS_CAR

_NARROWEST = 480  # pixels
_BAR = 24  # pixels, for the title above and for the legend below
_DRIVERS_BAR = 16  # pixels more in mixed traffic, for the legend of drivers
_BLOCK = 16  # video encoders want sizes that are multiples of this
_PAD = 12
_FINE = 3  # Pillow's slanting edges are jagged, so scenery is drawn this much larger and reduced
_LONGEST_RULER = 70  # pixels


def draw_frame(scenario: Scenario, snapshot: Snapshot, marked: int | None = None) -> np.ndarray:
    """(height, width, 3) in uint8. `marked` is the id of a vehicle to point out."""
    return np.array(_stage(scenario).draw(snapshot, marked=marked))


class Stage:
    """Draws a road's frames."""

    def __init__(self, scenario: Scenario, scale: float = FULL_SCALE) -> None:
        self._road, self._map, self._max_speed = scenario.road, map_of(scenario), scenario.path_table.top_speed
        self._layout = layout = self._map.layout(scale)
        self._scale, self._cuts, self._text_size = layout.scale, layout.cuts, layout.text_size
        widest = float(np.diff([*self._cuts, self._map.width]).max())
        content = (widest * self._scale, len(self._cuts) * self._map.height * self._scale)
        self._more_legend = _DRIVERS_BAR * (scenario.automated_share < 1)
        width, height = (
            math.ceil(pixels / _BLOCK - 1e-9) * _BLOCK
            for pixels in (max(content[0], _NARROWEST), content[1] + 2 * _BAR)
        )
        self.size = (width, height + self._more_legend)
        self._corner = ((width - content[0]) / 2, (height - content[1]) / 2)
        self._background = self._roads()
        self._draw_legend()
        if self._more_legend:
            self._draw_legend_of_drivers()

    def draw(self, snapshot: Snapshot, title: str = "", tally: str = "", marked: int | None = None) -> Image.Image:
        image = self._background.copy()
        pen = ImageDraw.Draw(image)
        if snapshot.lights is not None:
            shown = snapshot.lights.ravel().tolist()
            for shape, number in zip(self._map.lights, self._map.light_numbers, strict=True):
                self._paint(pen, shape._replace(colour=colours.LIGHTS[shown[number]]))
        middles = [self._draw_vehicle(image, figure, marked) for figure in snapshot.figures]
        radius = max(3.6 * self._scale, 7.0)
        for figure, middle in zip(snapshot.figures, middles, strict=True):
            if middle is not None and (figure.crashed or figure.breached):
                paste_ring(
                    image, middle, radius, colours.COLLISION if figure.crashed else colours.BREACH, figure.crashed
                )
            if middle is not None and figure.vehicle == marked:
                paste_ring(image, middle, radius + 4, colours.MARKED)
        queues = collections.Counter[Entry]()
        for origin in np.flatnonzero(snapshot.waiting).tolist():
            queues[self._map.entries[origin]] += int(snapshot.waiting[origin])
        for entry, count in queues.items():
            self._draw_queue(pen, entry, count)
        self._draw_heading(pen, title, f"{tally}    t = {snapshot.time:.1f} s")
        return image

    def _row(self, x: float) -> int:
        return max(bisect.bisect_right(self._cuts, x) - 1, 0)

    def _pixel(self, place: Point, row: int | None = None) -> Point:
        row = self._row(place[0]) if row is None else row
        x, y = place[0] - self._cuts[row], place[1] + row * self._map.height
        return self._corner[0] + x * self._scale, self._corner[1] + y * self._scale

    def _paint(self, pen: ImageDraw.ImageDraw, shape: Shape, fine: int = 1) -> None:
        """On a picture that is `fine` times as large as the frame."""
        if shape.kind == "box":
            self._fill(pen, shape, fine)
            return
        points = [(x * fine, y * fine) for x, y in map(self._pixel, shape.points)]
        if shape.kind == "area":
            pen.polygon(points, shape.colour)
        else:
            _draw_line(pen, points, (shape.width * self._scale + shape.rim) * fine, shape.colour)

    def _fill(self, pen: ImageDraw.ImageDraw, box: Shape, fine: int) -> None:
        """In whole pixels of the frame. A link may run from the end of one row into the next."""
        ends, ((x0, y0), (x1, y1)) = [*self._cuts[1:], math.inf], box.points
        for row in range(self._row(x0), self._row(x1) + 1):
            left, top = map(round, self._pixel((max(x0, self._cuts[row]), y0), row))
            right, bottom = map(round, self._pixel((min(x1, ends[row]), y1), row))
            right, bottom = max(right, left + 1), max(bottom, top + 1)
            pen.rectangle((left * fine, top * fine, right * fine - 1, bottom * fine - 1), box.colour)

    def _draw_vehicle(self, image: Image.Image, figure: Figure, marked: int | None) -> Point | None:
        """Returns where its rings go. Off the map, a wreck or the marked vehicle has only its ring, at the edge."""
        first, last = self._map.on_map(figure.path)
        front, rear = self._map.body(figure.path, min(max(figure.position, first), last))
        if not first <= figure.position <= last:
            edge = rear if figure.position < first else front
            return self._pixel(edge) if figure.crashed or figure.vehicle == marked else None
        row, colour = self._row(front[0]), colours.speed_colour(figure.speed / self._max_speed)
        width = self._layout.vehicle_width * type_of(self._road, figure.path).width / PAPERS_CAR.width
        layout = self._layout._replace(vehicle_width=width)
        return paste_vehicle(image, self._pixel(front, row), self._pixel(rear, row), layout, colour, figure.human)

    def _draw_queue(self, pen: ImageDraw.ImageDraw, entry: Entry, count: int) -> None:
        """Beside the entry's name, on the side away from the other lane. Without a name, beyond the road's end."""
        (x, y), (right, down), step = self._pixel(entry[:2]), entry.outwards, self._text_size + 3
        text, bold = f"+{count}", font(self._text_size, bold=True)
        if entry.text:
            place = x + (right + 1.2 * down) * step, y - right * step
            pen.text(place, text, colours.COLLISION, bold, "lm" if down > right else "rm")
            return
        half = bold.getlength(text) / 2 + 2
        place = min(max(x + right * (half + 2), half), self.size[0] - half), y + down * step * 0.6
        pen.text(place, text, colours.COLLISION, bold, "mm", stroke_width=2, stroke_fill=colours.GROUND)

    def _draw_heading(self, pen: ImageDraw.ImageDraw, title: str, status: str) -> None:
        plain, bold, middle = font(self._text_size + 1), font(self._text_size + 3, bold=True), _BAR // 2 + 3
        pen.text((self.size[0] - _PAD, middle), status, colours.INK, plain, "rm")
        title = "".join(letter if letter.isprintable() else "?" for letter in title)
        while len(title) > 2 and bold.getlength(title) > self.size[0] - plain.getlength(status) - 3 * _PAD:
            title = "…" + title[2 + len(title) // 10 :]  # the end of a path tells most
        pen.text((_PAD, middle), title, colours.INK, bold, "lm")

    def _roads(self) -> Image.Image:
        width, height = self.size
        large = Image.new("RGB", (width * _FINE, height * _FINE), colours.GROUND)
        pen = ImageDraw.Draw(large)
        for shape in self._map.scenery():
            self._paint(pen, shape, _FINE)
        image = large.reduce(_FINE)
        for top, bottom in ((0, _BAR), (height - _BAR - self._more_legend, height)):
            image.paste(
                colours.GROUND, (0, top, width, bottom)
            )  # streets that are not in use may run on under the text
        pen = ImageDraw.Draw(image)
        for label in self._map.cell_labels():
            pen.text(self._pixel(label[:2]), label.text, colours.MARKING, font(self._text_size - 2), "mm")
        for entry in self._map.entries:
            pen.text(self._pixel(entry[:2]), entry.text, colours.FAINT, font(self._text_size), "mm")
        return image

    def _draw_legend_of_drivers(self) -> None:
        pen, small = ImageDraw.Draw(self._background), font(self._text_size - 1)
        x, y = float(_PAD), self.size[1] - _BAR // 2 - 2 - _DRIVERS_BAR
        layout, colour = self._layout._replace(vehicle_width=7.0), colours.speed_colour(0.5)
        for meaning, human in (("automated", False), ("human driver", True)):
            paste_vehicle(self._background, (x + 13, y), (x, y), layout, colour, human)
            pen.text((x + 18, y), meaning, colours.FAINT, small, "lm")
            x += 32 + small.getlength(meaning)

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
        if self._map.north is None:
            write(f"marks every {self._map.tick_spacing} m", 0)
            return
        lengths = (digit * 10**power for power in range(7) for digit in (1, 2, 5))
        metres = max((each for each in lengths if each * self._scale <= _LONGEST_RULER), default=1)
        end = x + metres * self._scale
        pen.line([(x, y - 2), (x, y + 2), (end, y + 2), (end, y - 2)], colours.FAINT)
        x = end + 4
        write(f"{metres:,} m", 16)
        paste_arrow(self._background, (x, y), self._map.north, colours.FAINT)
        x += 9
        write("N", 0)


def _draw_line(pen: ImageDraw.ImageDraw, points: list[Point], width: float, colour: str) -> None:
    """Pillow's own wide lines vary with their slope, enough to hide the marking between two lanes."""
    half, before = max(width - 1.0, 0.0) / 2.0, None  # a polygon takes in the pixels on its edges
    for (x0, y0), (x1, y1) in itertools.pairwise(points):
        if length := math.hypot(x1 - x0, y1 - y0):
            x, y = half * (y0 - y1) / length, half * (x1 - x0) / length
            start, end = [(x0 + x, y0 + y), (x0 - x, y0 - y)], [(x1 - x, y1 - y), (x1 + x, y1 + y)]
            pen.polygon([*start, *end], colour)
            if before is not None:
                pen.polygon([*start, *reversed(before)], colour)
            before = end


_stage = functools.lru_cache(maxsize=4)(Stage)
