"""Where a gap binds and rear_end_arc.py finds no solution, this module solves Problem 4 as a quadratic program."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import daqp
import numpy as np

from cav_env.planning.trajectories.arcs import GAP_SLACK, Arc, Neighbour, sample
from cav_env.planning.trajectories.closed_form import Passage
from cav_env.utils.records import Array
from cav_env.world.kinematics import step_at_or_after
from cav_env.world.limits import LONGEST_STEP, Limits

_EQUALITY = 5  # This value of daqp's `sense` marks an equality.
_SHORTEST_PIECE = 1e-3  # s
# A long wait has so many fine pieces at each end, where the vehicle brakes and sets off, and so many in between.
_FINE_PIECES, _COARSE_PIECES = 150, 200


class _Constraints(NamedTuple):
    """The product of `rows` and the accelerations must lie between the two bounds."""

    rows: np.ndarray
    lower: np.ndarray | float
    upper: np.ndarray | float


def step_grid(start: float, end: float, step_length: float) -> np.ndarray:
    """Return two times with the simulator's steps between them. Short steps are thinned, as the QP's cost is cubic."""
    step_length *= math.floor(LONGEST_STEP / step_length + 1e-9)
    first = step_at_or_after(start + _SHORTEST_PIECE, step_length)
    last = math.floor((end - _SHORTEST_PIECE) / step_length)
    return np.concatenate(([start], np.arange(first, last + 1) * step_length, [end]))


def numerical_arcs(
    passage: Passage, grid: np.ndarray, neighbours: Sequence[Neighbour], limits: Limits
) -> Array[Arc] | None:
    """Return the trajectory of least energy whose acceleration changes only at times of the grid, or None.

    It keeps the gap to each neighbour (eq. 6) at every time of the grid.
    """
    knots = _knots(len(grid))
    starts, pieces, elapsed = grid[knots[:-1]], np.diff(grid[knots]), grid[1:] - grid[0]
    inner = knots[1:-1] - 1
    # Row k gives the speed and the position at grid point k + 1, beyond what cruising would.
    since = grid[1:, None] - starts
    speed_rows = np.clip(since, 0.0, pieces)
    position_rows = speed_rows * (since - 0.5 * speed_rows)
    cruised = passage.start_position + passage.start_speed * elapsed

    ends = np.array([passage.end_speed - passage.start_speed, passage.end_position - cruised[-1]])
    blocks = [
        _Constraints(np.stack((speed_rows[-1], position_rows[-1])), ends, ends),
        _Constraints(
            speed_rows[inner], passage.min_speed - passage.start_speed, limits.max_speed - passage.start_speed
        ),
    ]
    for neighbour in neighbours:
        shared, other = (grid[1:] >= neighbour.start) & (grid[1:] <= neighbour.end), sample(neighbour.arcs, grid[1:])
        if neighbour.is_behind:
            floor = other.position + neighbour.shift + limits.standstill_gap + limits.reaction_time * other.speed
            blocks.append(_Constraints(position_rows[shared], (floor - cruised)[shared], np.inf))
        else:
            ceiling = other.position + neighbour.shift - limits.standstill_gap
            # A vehicle that starts too close can do no better than to brake.
            ceiling = np.maximum(ceiling, _braking_reach(passage, np.diff(grid), limits) + GAP_SLACK)
            room = ceiling - cruised - limits.reaction_time * passage.start_speed
            rows = position_rows + limits.reaction_time * speed_rows
            blocks.append(_Constraints(rows[shared], -np.inf, room[shared]))

    accelerations = _least_energy(pieces, blocks, limits)
    if accelerations is None:
        return None
    arcs = Arc.zeros(len(knots))
    arcs["time"], arcs["acceleration"][:-1] = grid[knots], accelerations
    arcs["position"] = [passage.start_position, *(cruised + position_rows @ accelerations)[inner], passage.end_position]
    arcs["speed"] = [passage.start_speed, *(speed_rows[inner] @ accelerations + passage.start_speed), passage.end_speed]
    return arcs


def _knots(points: int) -> np.ndarray:
    """Return the grid points at which the acceleration may change. That is all, except in a wait of many minutes."""
    if points <= 2 * _FINE_PIECES + _COARSE_PIECES:
        return np.arange(points)
    last = points - 1 - _FINE_PIECES
    between = np.linspace(_FINE_PIECES, last, _COARSE_PIECES).round().astype(np.int64)
    return np.concatenate((np.arange(_FINE_PIECES), between, np.arange(last + 1, points)))


def _braking_reach(passage: Passage, pieces: np.ndarray, limits: Limits) -> np.ndarray:
    """Return the position plus φ times the speed at each grid point, under full braking to a stop."""
    speeds = np.maximum(passage.start_speed + limits.min_acceleration * np.concatenate(([0.0], np.cumsum(pieces))), 0.0)
    positions = passage.start_position + np.cumsum(0.5 * (speeds[:-1] + speeds[1:]) * pieces)
    return positions + limits.reaction_time * speeds[1:]


def _least_energy(pieces: np.ndarray, blocks: list[_Constraints], limits: Limits) -> np.ndarray | None:
    """Return the acceleration on each piece of time, or None. The first block of constraints holds the equalities."""
    count = len(pieces)
    lower = [np.full(count, limits.min_acceleration), *(np.broadcast_to(b.lower, len(b.rows)) for b in blocks)]
    upper = [np.full(count, limits.max_acceleration), *(np.broadcast_to(b.upper, len(b.rows)) for b in blocks)]
    rows = np.vstack([block.rows for block in blocks])
    sense = np.zeros(count + len(rows), np.int32)
    sense[count : count + len(blocks[0].rows)] = _EQUALITY
    solution, _, status, _ = daqp.solve(
        np.diag(pieces), np.zeros(count), rows, np.concatenate(upper), np.concatenate(lower), sense, iter_limit=100_000
    )
    return np.asarray(solution) if status == 1 else None
