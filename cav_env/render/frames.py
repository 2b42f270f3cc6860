"""One picture of one world."""

import functools
import math
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from cav_env.render.layout import LANE_OFFSET, Course, Point, ahead_of, junction_centres, stop_line
from cav_env.sim.arrays import CRASHED, EXITED
from cav_env.sim.simulator import Simulator
from cav_env.world.limits import VEHICLE_LENGTH
from cav_env.world.road import CELL, CELL_LENGTH, ENTRY, Road
from cav_env.world.scenario import Scenario

_PIXELS_PER_METRE = 2.5
_WIDEST = 4096  # pixels
_MARGIN = 12.0  # m
_FORESHORTENING = 60.0  # m; outer roads shrink with the distance from the junctions, or these would be specks
_OVERSAMPLING = 2
_TICK_SPACING = 50  # m

_GROUND, _ROAD, _JUNCTION, _MARKING, _INK = "#f4f3ee", "#c9ccd1", "#b6bac1", "#ffffff", "#30343b"
_BREACH, _CRASH, _MARKED = "#f28e00", "#d7191c", "#e6007e"
_SPEED_COLOURS = np.array([(68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37)])


class Snapshot(NamedTuple):
    time: float
    vehicles: np.ndarray  # VEHICLE records


def take_snapshot(simulator: Simulator, world: int) -> Snapshot:
    worlds = simulator.worlds
    clock = worlds.clocks[world]
    vehicles = worlds.vehicles[world, worlds.order[world, : clock["shown"]]]
    return Snapshot(int(clock["step"]) * simulator.scenario.step_length, vehicles[vehicles["status"] != EXITED])


def draw_frame(scenario: Scenario, snapshot: Snapshot, marked: int | None = None) -> np.ndarray:
    """(height, width, 3) in uint8. `marked` is the id of a vehicle to point out."""
    stage = _stage(scenario.road, scenario.limits.max_speed)
    image = stage.background.copy()
    pen = ImageDraw.Draw(image)
    for vehicle in snapshot.vehicles:
        stage.draw_vehicle(pen, vehicle, vehicle["trip"] == marked)
    stage.write(pen, (16, 20), f"t = {snapshot.time:.1f} s", "lm")
    return np.array(image.reduce(_OVERSAMPLING))


class _Stage:
    """A road's background, and the mapping from metres to its pixels."""

    def __init__(self, road: Road, max_speed: float) -> None:
        self._road, self._max_speed = road, max_speed
        self._courses: dict[int, Course] = {}
        self._east_edge = junction_centres(road)[-1] + CELL_LENGTH
        self._reach = _shortened(road.approach_length) + CELL_LENGTH + _MARGIN
        extent = (self._east_edge - CELL_LENGTH + 2 * self._reach, 2 * self._reach)
        self._scale = min(_PIXELS_PER_METRE, _WIDEST / extent[0]) * _OVERSAMPLING
        block = 16 * _OVERSAMPLING  # video encoders want multiples of 16
        self._size = tuple(math.ceil(metres * self._scale / block) * block for metres in extent)
        self._font = ImageFont.load_default(13 * _OVERSAMPLING)
        self.background = Image.new("RGB", (self._size[0], self._size[1]), _GROUND)
        pen = ImageDraw.Draw(self.background)
        self._draw_roads(pen)
        self._draw_legend(pen)

    def pixel(self, point: Point) -> Point:
        east = _squeezed(point[0], -CELL_LENGTH, self._east_edge) - 0.5 * (self._east_edge - CELL_LENGTH)
        north = _squeezed(point[1], -CELL_LENGTH, CELL_LENGTH)
        return 0.5 * self._size[0] + east * self._scale, 0.5 * self._size[1] - north * self._scale

    def write(self, pen: ImageDraw.ImageDraw, place: Point, text: str, anchor: str, colour: str = _INK) -> None:
        pen.text((place[0] * _OVERSAMPLING, place[1] * _OVERSAMPLING), text, colour, self._font, anchor)

    def draw_vehicle(self, pen: ImageDraw.ImageDraw, vehicle: np.void, marked: bool) -> None:
        path = int(vehicle["path"])
        if path not in self._courses:
            self._courses[path] = Course(self._road, self._road.paths[path])
        front, rear = (
            self.pixel(self._courses[path].point(vehicle["position"] - back)) for back in (0, VEHICLE_LENGTH)
        )
        length = math.dist(front, rear)
        along = ((front[0] - rear[0]) / length, (front[1] - rear[1]) / length)
        length, half_width = max(length, 3.0 * self._scale), 1.1 * self._scale
        outline = [
            (front[0] - back * along[0] - side * along[1], front[1] - back * along[1] + side * along[0])
            for back, side in ((0, half_width), (length, half_width), (length, -half_width), (0, -half_width))
        ]
        pen.polygon(outline, _speed_colour(vehicle["speed"] / self._max_speed), _INK)
        middle = (front[0] - 0.5 * length * along[0], front[1] - 0.5 * length * along[1])
        if vehicle["status"] == CRASHED:
            _ring(pen, middle, 10, _CRASH)
        elif vehicle["headway_breach"] or vehicle["gap_breach"]:
            _ring(pen, middle, 10, _BREACH)
        if marked:
            _ring(pen, middle, 14, _MARKED)

    def _box(self, corner: Point, opposite: Point) -> tuple[float, float, float, float]:
        (x0, y0), (x1, y1) = self.pixel(corner), self.pixel(opposite)
        return min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1)

    def _draw_roads(self, pen: ImageDraw.ImageDraw) -> None:
        road, outer = self._road, self._road.approach_length + CELL_LENGTH
        centres = junction_centres(road)
        streets = [((-outer, 0.0), 0, centres[-1] + 2 * outer), *(((x, -outer), 1, 2 * outer) for x in centres)]
        for start, heading, length in streets:
            near, far = ahead_of(start, heading, 0, CELL_LENGTH), ahead_of(start, heading, length, -CELL_LENGTH)
            pen.rectangle(self._box(near, far), _ROAD)
            pen.line([self.pixel(start), self.pixel(ahead_of(start, heading, length))], _MARKING, 2 * _OVERSAMPLING)
        for number, zone in road.zones.items():
            line = stop_line(road, zone.junction, zone.heading)
            if zone.kind == CELL:
                near, far = (
                    ahead_of(line, zone.heading, *at) for at in ((0, LANE_OFFSET), (CELL_LENGTH, -LANE_OFFSET))
                )
                pen.rectangle(self._box(near, far), _JUNCTION, _MARKING, _OVERSAMPLING)
                middle = self.pixel(ahead_of(line, zone.heading, LANE_OFFSET))
                pen.text(middle, str(number), "#dfe1e5", self._font, "mm")
            elif zone.kind == ENTRY:
                self._draw_entry(pen, line, zone.heading, next(p.origin for p in road.paths if p.zones[0] == number))

    def _draw_entry(self, pen: ImageDraw.ImageDraw, line: Point, heading: int, name: str) -> None:
        for back in range(_TICK_SPACING, int(self._road.approach_length) + 1, _TICK_SPACING):
            ends = (ahead_of(line, heading, -back, side) for side in (-LANE_OFFSET, -LANE_OFFSET + 2))
            pen.line([self.pixel(end) for end in ends], _INK, _OVERSAMPLING)
        x, y = self.pixel(ahead_of(line, heading, -self._road.approach_length))
        shift = ahead_of((0, 0), heading, -15 * _OVERSAMPLING)
        pen.text((x + shift[0], y - shift[1]), name, _INK, self._font, "mm")

    def _draw_legend(self, pen: ImageDraw.ImageDraw) -> None:
        bottom = self._size[1] / _OVERSAMPLING
        for step in range(120):
            box = (16 + step, bottom - 88, 17 + step, bottom - 80)
            pen.rectangle([edge * _OVERSAMPLING for edge in box], _speed_colour(step / 119))
        self.write(pen, (16, bottom - 98), "0", "lm")
        self.write(pen, (136, bottom - 98), f"{self._max_speed:g} m/s", "rm")
        for row, (colour, meaning) in enumerate(((_BREACH, "breach"), (_CRASH, "collision"))):
            _ring(pen, (23 * _OVERSAMPLING, (bottom - 62 + 20 * row) * _OVERSAMPLING), 7, colour)
            self.write(pen, (38, bottom - 62 + 20 * row), meaning, "lm")
        self.write(pen, (16, bottom - 20), f"ticks: every {_TICK_SPACING} m", "lm")


_stage = functools.lru_cache(maxsize=4)(_Stage)


def _shortened(distance: float) -> float:
    return _FORESHORTENING * math.log1p(distance / _FORESHORTENING)


def _squeezed(value: float, low: float, high: float) -> float:
    inside = min(max(value, low), high)
    return inside + math.copysign(_shortened(abs(value - inside)), value - inside)


def _speed_colour(share: float) -> tuple[int, ...]:
    stops = np.linspace(0.0, 1.0, len(_SPEED_COLOURS))
    return tuple(int(np.interp(share, stops, channel)) for channel in _SPEED_COLOURS.T)


def _ring(pen: ImageDraw.ImageDraw, centre: Point, radius: float, colour: str) -> None:
    size = radius * _OVERSAMPLING
    pen.ellipse(
        (centre[0] - size, centre[1] - size, centre[0] + size, centre[1] + size), None, colour, 2 * _OVERSAMPLING
    )
