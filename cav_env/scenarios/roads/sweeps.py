"""A sweep is the ground that one size of vehicle covers on one stretch, as a row of rectangles at short intervals.

The stretches are cut for a vehicle of the reference length. A longer one still lies in a junction when its front is
well along the next link, so its sweep of the movement goes on until its rear has left the junction.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cav_env.scenarios.roads.curves import Curve
from cav_env.scenarios.roads.stretches import Stretch
from cav_env.world.limits import REFERENCE_LENGTH
from cav_env.world.lines import LOOK_BACK

SPACING = 0.25  # The fronts of a sweep are this many metres apart.


class Body(NamedTuple):
    length: float
    width: float

    @property
    def excess(self) -> float:
        """The body is this much longer than the reference length, or else this is 0."""
        return max(self.length - REFERENCE_LENGTH, 0.0)


@dataclass(eq=False)
class Sweep:
    body: Body
    stretch: Stretch
    chain: dict[
        Stretch, float
    ]  # The body can lie on these stretches, from the rearmost, which start at these positions.
    fronts: np.ndarray  # All positions count from the start of `stretch`.
    poses: np.ndarray  # These are those of `Curve.poses`.


def sweeps_of(paths: Iterable[tuple[Body, Sequence[Stretch]]]) -> list[Sweep]:
    """Return the different sweeps of these bodies on their paths, as far as they are wholly on the map."""
    chains = dict.fromkeys(
        (body, stretch, _chain(body, path, index)) for body, path in paths for index, stretch in enumerate(path)
    )
    return [sweep for key in chains for sweep in _sweep(*key)]


def _chain(body: Body, path: Sequence[Stretch], index: int) -> tuple[Stretch, ...]:
    """Return the stretches that decide a body's poses on one of a path's. They begin and end with a link."""
    if path[index].before is None:
        return (path[index],)
    first = index - 1
    while first > 0 and REFERENCE_LENGTH + sum(each.length for each in path[first:index]) < LOOK_BACK * body.length:
        first -= 2
    return tuple(path[first : index + 2])


def _sweep(body: Body, stretch: Stretch, stretches: tuple[Stretch, ...]) -> Iterator[Sweep]:
    starts = list(itertools.accumulate((each.length for each in stretches), initial=0.0))
    start = starts[len(stretches) - 1 - (stretch.after is not None)]
    chain = {each: place - start for each, place in zip(stretches, starts, strict=False)}
    first, last = (body.excess if stretch.lead and stretch.after is None else 0.0), stretch.on_map[1]
    if stretch.after is not None and stretch.after.on_map[1] >= 0.0:
        last += min(body.excess, stretch.after.length)
    for each, place in chain.items():
        if 0.0 < each.on_map[0] < math.inf and each is not stretch.after:
            first = max(first, place + each.on_map[0] + body.length - REFERENCE_LENGTH)
    if first <= last:
        rearmost, fronts = stretches[0], np.append(np.arange(first, last, SPACING), last)
        curve = Curve(
            rearmost.curve.points, *(each.curve.between(each.lead, each.curve.length) for each in stretches[1:])
        )
        yield Sweep(body, stretch, chain, fronts, curve.poses(rearmost.lead + start + fronts, body.length))
