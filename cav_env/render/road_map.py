"""What frames and the page need of a road. A map's x runs right and its y down, from its top left corner."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Literal, NamedTuple, Protocol

import numpy as np

from cav_env.world.geometry import Point

FULL_SCALE = 2.8  # pixels to a metre at a corridor's junction


class Shape(NamedTuple):
    kind: Literal["box", "area", "line"]  # a box is upright, and has two points: top left and bottom right
    points: Sequence[Point]
    colour: str
    width: float = 0.0  # of a line
    rim: float = 0.0  # pixels added to that, so that it shows at any scale


class Label(NamedTuple):
    x: float
    y: float
    text: str


class Entry(NamedTuple):
    """Where an origin is. Its queue is written on the side that `outwards`, a unit vector, points to."""

    x: float
    y: float
    text: str  # may be empty
    outwards: Point


class Layout(NamedTuple):
    """Of a frame. Sizes are in pixels."""

    scale: float  # to a unit of the map
    cuts: list[float]  # the x at which each row starts
    text_size: int
    vehicle_width: float  # This is that of a car.
    shortest_vehicle: float
    least_outline: float = 0.25  # of a vehicle


class Piece(NamedTuple):
    """A part of a path's line on the map, which other paths may share."""

    start: float
    key: Hashable
    trace: Callable[[], np.ndarray]  # (points, 3): the distance from its start, x and y


class RoadMap(Protocol):
    width: float
    height: float
    north: Point | None  # a unit vector; None if the map is not to scale,
    tick_spacing: int | None  # and then the metres between the marks on its roads

    @property
    def entries(self) -> list[Entry]:
        """In the order of `road.ends`."""

    @property
    def lights(self) -> list[Shape]:
        """Those that a signal policy lights."""

    @property
    def light_numbers(self) -> Sequence[int]:
        """Which of a snapshot's lights gives each of those its colour."""

    def scenery(self) -> Iterator[Shape]:
        """In the order of painting."""

    def cell_labels(self) -> list[Label]: ...

    def layout(self, scale: float) -> Layout:
        """For a frame of full size at FULL_SCALE, or a smaller one in proportion."""

    def on_map(self, path: int) -> tuple[float, float]:
        """The positions between which a vehicle is drawn."""

    def body(self, path: int, position: float) -> tuple[Point, Point]:
        """The middles of a vehicle's front and rear."""

    def pieces(self, path: int) -> Iterator[Piece]: ...
