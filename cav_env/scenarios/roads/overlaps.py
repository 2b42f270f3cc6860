"""Where on two stretches vehicles would touch, found by trying their rectangles at short intervals."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from cav_env.scenarios.roads.stretches import Stretch
from cav_env.utils.jit import allocating_kernel, inlined
from cav_env.world.limits import VEHICLE_LENGTH, VEHICLE_WIDTH

SPACING = 0.25  # m between the positions tried
_HALF_WIDTH = 0.5 * VEHICLE_WIDTH + 0.2  # the margin covers what lies between those positions
_HALF_LENGTH = 0.5 * VEHICLE_LENGTH - 1e-3  # so that a straight lane has no overhang
_REACH = 2.0 * math.hypot(VEHICLE_LENGTH, _HALF_WIDTH)  # two fronts that are farther apart cannot touch
_HEADROOM = 3.0  # m; more, and one road passes over the other


def overlaps(stretches: Sequence[Stretch]) -> Iterator[tuple[Stretch, Stretch, np.ndarray, np.ndarray]]:
    """Each pair that has any, with the positions on the one and on the other. On one stretch, the first is ahead."""
    shown = [each for each in stretches if each.on_map[0] <= each.on_map[1]]
    positions = [np.append(np.arange(*each.on_map, SPACING), each.on_map[1]) for each in shown]
    poses = [each.curve.poses(each.lead + tried) for each, tried in zip(shown, positions, strict=True)]
    lines = [shapely.linestrings(each.curve.points[:, :2]) for each in shown]
    pairs = shapely.STRtree(lines).query(lines, "dwithin", _REACH) if lines else np.zeros((2, 0), int)
    for one, other in sorted(pairs.T[pairs[0] <= pairs[1]].tolist()):
        if len(found := _touching(poses[one], poses[other], one == other)):
            yield shown[one], shown[other], positions[one][found[:, 0]], positions[other][found[:, 1]]


@allocating_kernel
def _touching(ones: np.ndarray, others: np.ndarray, same: bool) -> np.ndarray:
    """(pairs, 2) indices of poses. On one stretch, those plainly within a length of each other are left out."""
    found, count = np.empty((0, 2), np.int32), 0
    for counting in (True, False):
        found, count = np.empty((count, 2), np.int32), 0
        for one in range(len(ones)):
            other, end = 0, one + 2 - int(VEHICLE_LENGTH / SPACING) if same else len(others)
            while other < end:
                apart = math.hypot(ones[one, 0] - others[other, 0], ones[one, 1] - others[other, 1])
                if apart < _REACH and _touch(ones[one], others[other]):
                    if not counting:
                        found[count, 0], found[count, 1] = one, other
                    count += 1
                other += max(int((apart - _REACH) / SPACING), 1)
    return found


@inlined
def _touch(one: np.ndarray, other: np.ndarray) -> bool:
    """By the separating axis theorem."""
    east = (other[0] - _HALF_LENGTH * other[3]) - (one[0] - _HALF_LENGTH * one[3])
    north = (other[1] - _HALF_LENGTH * other[4]) - (one[1] - _HALF_LENGTH * one[4])
    cosine, sine = abs(one[3] * other[3] + one[4] * other[4]), abs(one[3] * other[4] - one[4] * other[3])
    along = _HALF_LENGTH * (1.0 + cosine) + _HALF_WIDTH * sine
    across = _HALF_WIDTH * (1.0 + cosine) + _HALF_LENGTH * sine
    return (
        abs(one[2] - other[2]) < _HEADROOM
        and max(abs(east * one[3] + north * one[4]), abs(east * other[3] + north * other[4])) < along
        and max(abs(north * one[3] - east * one[4]), abs(north * other[3] - east * other[4])) < across
    )
