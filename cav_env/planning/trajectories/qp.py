"""Problem 4 as a quadratic program, for where the rear-end constraint binds and rear_end.py finds no solution."""

import math

import daqp
import numpy as np

from cav_env.planning.trajectories.arcs import GAP_SLACK, Neighbour, sample
from cav_env.planning.trajectories.closed_form import Passage
from cav_env.world.kinematics import step_at_or_after
from cav_env.world.limits import LONGEST_STEP, Limits

_EQUALITY = 5  # in daqp's `sense`
_SHORTEST_PIECE = 1e-3  # s
_FINE_PIECES, _COARSE_PIECES = 150, 200  # of a long wait: at each end, where it brakes and sets off, and in between


def step_grid(start: float, end: float, step_length: float) -> np.ndarray:
    """Two times, and the simulator's steps between them. Of short steps only some, as the QP's cost is cubic."""
    step_length *= math.floor(LONGEST_STEP / step_length + 1e-9)
    first = step_at_or_after(start + _SHORTEST_PIECE, step_length)
    last = math.floor((end - _SHORTEST_PIECE) / step_length)
    return np.concatenate(([start], np.arange(first, last + 1) * step_length, [end]))


def numerical_arcs(
    passage: Passage, grid: np.ndarray, leader: Neighbour | None, follower: Neighbour | None, limits: Limits
) -> np.ndarray | None:
    """The trajectory of least energy with one acceleration between knots, or None if there is none.

    The gaps are kept at every grid point.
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
        (np.stack((speed_rows[-1], position_rows[-1])), ends, ends),
        (speed_rows[inner], passage.min_speed - passage.start_speed, limits.max_speed - passage.start_speed),
    ]
    if leader is not None:
        shared = (grid[1:] >= leader.start) & (grid[1:] <= leader.end)
        ceiling = sample(leader.arcs, grid[1:])[0] + leader.shift - limits.standstill_gap
        # A vehicle that starts too close can do no better than to brake.
        ceiling = np.maximum(ceiling, _braking_reach(passage, np.diff(grid), limits) + GAP_SLACK)
        room = ceiling - cruised - limits.reaction_time * passage.start_speed
        blocks.append(((position_rows + limits.reaction_time * speed_rows)[shared], -np.inf, room[shared]))
    if follower is not None:
        shared = (grid[1:] >= follower.start) & (grid[1:] <= follower.end)
        position, speed, _ = sample(follower.arcs, grid[1:])
        floor = position + follower.shift + limits.standstill_gap + limits.reaction_time * speed
        blocks.append((position_rows[shared], (floor - cruised)[shared], np.inf))

    accelerations = _least_energy(pieces, blocks, limits)
    if accelerations is None:
        return None
    positions = np.concatenate(([passage.start_position], (cruised + position_rows @ accelerations)[inner]))
    speeds = np.concatenate(([0.0], speed_rows[inner] @ accelerations)) + passage.start_speed
    arcs = np.stack((starts, positions, speeds, accelerations, np.zeros_like(pieces)), axis=1)
    return np.vstack((arcs, (passage.end_time, passage.end_position, passage.end_speed, 0.0, 0.0)))


def _knots(points: int) -> np.ndarray:
    """The grid points at which the acceleration may change: all, but in a wait of many minutes on a long road."""
    if points <= 2 * _FINE_PIECES + _COARSE_PIECES:
        return np.arange(points)
    last = points - 1 - _FINE_PIECES
    between = np.linspace(_FINE_PIECES, last, _COARSE_PIECES).round().astype(np.int64)
    return np.concatenate((np.arange(_FINE_PIECES), between, np.arange(last + 1, points)))


def _braking_reach(passage: Passage, pieces: np.ndarray, limits: Limits) -> np.ndarray:
    """Position plus φ·speed at each grid point, under full braking to a stop."""
    speeds = np.maximum(passage.start_speed + limits.min_acceleration * np.concatenate(([0.0], np.cumsum(pieces))), 0.0)
    positions = passage.start_position + np.cumsum(0.5 * (speeds[:-1] + speeds[1:]) * pieces)
    return positions + limits.reaction_time * speeds[1:]


def _least_energy(pieces: np.ndarray, blocks: list[tuple], limits: Limits) -> np.ndarray | None:
    """`blocks` are (rows, lower bounds, upper bounds); the first holds the equalities."""
    count = len(pieces)
    lower = [np.full(count, limits.min_acceleration), *(np.broadcast_to(low, len(rows)) for rows, low, _ in blocks)]
    upper = [np.full(count, limits.max_acceleration), *(np.broadcast_to(high, len(rows)) for rows, _, high in blocks)]
    rows = np.vstack([block[0] for block in blocks])
    sense = np.zeros(count + len(rows), np.int32)
    sense[count : count + len(blocks[0][0])] = _EQUALITY
    solution, _, status, _ = daqp.solve(
        np.diag(pieces), np.zeros(count), rows, np.concatenate(upper), np.concatenate(lower), sense, iter_limit=100_000
    )
    return np.asarray(solution) if status == 1 else None
