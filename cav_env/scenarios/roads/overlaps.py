"""This module finds where vehicles would touch, by trying the rectangles of their sweeps against each other."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from cav_env.scenarios.roads.sweeps import Sweep
from cav_env.utils.jit import inlined, kernel
from cav_env.utils.records import Array, Record

_BLOCK = 16  # The rectangles are first compared in blocks of this many, which is less than a car's length of road.
_LEAST_MARGIN = 0.05  # A rectangle is this many metres wider on each side than its vehicle,
_SHARE_OF_A_SHIFT = 0.6  # and by this share of how far it moves sideways to the next, to cover what lies in between.
_SHORTER = 1e-3  # It is this many metres shorter at each end, so that a straight lane has no overhang.
_HEADROOM = 3.0  # With more metres of height between them, one road passes over the other.
_PAIRS_AT_ONCE = 100_000


class _Rectangle(Record):
    x: float  # This and the next two are its middle.
    y: float
    z: float
    east: float
    north: float
    half_length: float
    half_width: float


class Overlap(NamedTuple):
    """Two sweeps touch with their fronts at each of these pairs of positions, and at those that lie between them."""

    one: Sweep
    other: Sweep
    ones: np.ndarray
    others: np.ndarray


def overlaps(sweeps: Sequence[Sweep]) -> Iterator[Overlap]:
    """Yield each pair of sweeps that touch. On one link, those that plainly overlap lengthwise are left out."""
    if not sweeps:
        return
    padded = [np.minimum(np.arange(-(-len(each.fronts) // _BLOCK) * _BLOCK), len(each.fronts) - 1) for each in sweeps]
    blocks: Any = np.concatenate([_rectangles(each)[rows] for each, rows in zip(sweeps, padded, strict=True)]).reshape(
        -1, _BLOCK
    )
    fronts = np.concatenate([each.fronts[rows] for each, rows in zip(sweeps, padded, strict=True)]).reshape(-1, _BLOCK)
    owners = np.arange(len(sweeps)).repeat([len(rows) // _BLOCK for rows in padded])
    pairs = _near_blocks(blocks, fronts, owners, sweeps)
    parts = np.array_split(pairs, len(pairs) // _PAIRS_AT_ONCE + 1)
    found = np.concatenate([_touching(blocks, part) for part in parts])
    keys = owners[found[:, 0] // _BLOCK] * len(sweeps) + owners[found[:, 1] // _BLOCK]
    order = keys.argsort(kind="stable")
    distinct, firsts = np.unique(keys[order], return_index=True)
    for key, positions in zip(distinct.tolist(), np.split(fronts.ravel()[found[order]], firsts[1:]), strict=False):
        yield Overlap(sweeps[key // len(sweeps)], sweeps[key % len(sweeps)], *positions.T)


def _rectangles(sweep: Sweep) -> np.ndarray:
    rectangles, (length, width) = _Rectangle.zeros(len(sweep.fronts)), sweep.body
    fronts, headings = sweep.poses[:, :2], sweep.poses[:, 3:]
    rectangles["x"], rectangles["y"] = (fronts - 0.5 * length * headings).T
    rectangles["z"], rectangles["east"], rectangles["north"] = sweep.poses[:, 2:].T
    moves = np.diff((fronts, fronts - length * headings), axis=1)
    shifts = np.pad(np.abs(moves[..., 1] * headings[1:, 0] - moves[..., 0] * headings[1:, 1]).max(axis=0), 1)
    rectangles["half_length"] = 0.5 * length - _SHORTER
    rectangles["half_width"] = 0.5 * width + _LEAST_MARGIN + _SHARE_OF_A_SHIFT * np.maximum(shifts[:-1], shifts[1:])
    return rectangles


def _near_blocks(blocks: np.ndarray, fronts: np.ndarray, owners: np.ndarray, sweeps: Sequence[Sweep]) -> np.ndarray:
    """Return the pairs of blocks whose convex hulls meet."""
    middles, along = blocks["x"] + 1j * blocks["y"], blocks["east"] + 1j * blocks["north"]
    corners = np.hstack(
        [
            middles + along * (a * blocks["half_length"] + b * 1j * blocks["half_width"])
            for a in (-1, 1)
            for b in (-1, 1)
        ]
    )
    hulls = shapely.convex_hull(shapely.linestrings(np.stack((corners.real, corners.imag), axis=-1)))
    ones, others = shapely.STRtree(hulls).query(hulls)
    ones, others = ones[ones <= others], others[ones <= others]
    links = np.array([id(each.stretch) if each.stretch.before is None else -1 for each in sweeps])[owners]
    lengths = np.array([each.body.length - 1.0 for each in sweeps])[owners]
    plain = (fronts[ones, -1] - fronts[others, 0] < lengths[ones]) & (
        fronts[others, -1] - fronts[ones, 0] < lengths[others]
    )
    kept = ~(plain & (links[ones] == links[others]) & (links[ones] >= 0))
    shapely.prepare(hulls)
    kept[kept] = shapely.intersects(hulls[ones[kept]], hulls[others[kept]])
    return np.column_stack((ones[kept], others[kept]))


def _touching(blocks: Array[Array[_Rectangle]], pairs: np.ndarray) -> np.ndarray:
    """Return (n, 2) indices of rectangles: for each of a pair's first block, the first and last that it touches."""
    found = np.empty((2 * _BLOCK * len(pairs), 2), np.int64)
    return found[: _write_touching(blocks, pairs, found)].copy()


@kernel
def _write_touching(blocks: Array[Array[_Rectangle]], pairs: np.ndarray, found: np.ndarray) -> int:
    count = 0
    for pair in range(len(pairs)):
        ones, others = blocks[pairs[pair, 0]], blocks[pairs[pair, 1]]
        for one in range(_BLOCK):
            first, last = 0, _BLOCK - 1
            while first < _BLOCK and not _touch(ones[one], others[first]):
                first += 1
            while last > first and not _touch(ones[one], others[last]):
                last -= 1
            for other in (first, last):
                found[count, 0], found[count, 1] = pairs[pair, 0] * _BLOCK + one, pairs[pair, 1] * _BLOCK + other
                count += first < _BLOCK
    return count


@inlined
def _touch(one: _Rectangle, other: _Rectangle) -> bool:
    """Return whether two rectangles overlap, by the separating axis theorem."""
    return abs(one.z - other.z) < _HEADROOM and not (_lies_beside(one, other) or _lies_beside(other, one))


@inlined
def _lies_beside(one: _Rectangle, other: _Rectangle) -> bool:
    """Return whether one of the first rectangle's sides has the whole of the other beyond it."""
    east, north = other.x - one.x, other.y - one.y
    cosine = abs(one.east * other.east + one.north * other.north)
    sine = abs(one.east * other.north - one.north * other.east)
    along = one.half_length + other.half_length * cosine + other.half_width * sine
    across = one.half_width + other.half_width * cosine + other.half_length * sine
    return abs(east * one.east + north * one.north) >= along or abs(north * one.east - east * one.north) >= across
