"""Gates are the places where drivers may have to wait. This module adds them to the path table."""

import functools
from typing import NamedTuple

import numpy as np

from cav_env.utils.records import Array, Float32, Int32
from cav_env.world.limits import VEHICLE_LENGTH
from cav_env.world.path_table import (
    ACROSS,
    ALONGSIDE,
    CELL,
    ENTRY,
    JUNCTION,
    LEFT,
    NO_GATE,
    NO_LANE,
    NO_LIGHT,
    OUTSIDE,
    RIGHT,
    STOP_LINE,
    STRAIGHT,
    Leg,
    PathTable,
)


class Gaps(NamedTuple):
    """A driver who gives way needs these times, in seconds."""

    critical: float
    follow_up: float


STOP_SHORT = 1.0  # A vehicle waits this many metres before a gate.
HOLD_SHORT = 0.5  # A reach counts as past a gate from this many metres before it.
# The first two are the Highway Capacity Manual's gaps at a two-way stop.
MAJOR_LEFT = Gaps(4.1, 2.2)
MINOR = {RIGHT: Gaps(6.2, 3.3), STRAIGHT: Gaps(6.5, 4.0), LEFT: Gaps(7.1, 3.5)}
PERMISSIVE = Gaps(4.1, 0.0)  # These hold for a turn that gives way at a green light.
JOINING = Gaps(2.5, 0.0)  # These are our choice, for changing lanes and for coming onto the map.
_SHORTEST_WAIT = STOP_SHORT + 0.6  # A road of fewer metres between two junctions counts as part of them.
_CLEAR_BY = 0.3  # m
_SHORT_QUEUE = 3  # vehicles
NEVER, IF_IT_FLOWS, ALWAYS = range(3)


class GatedLeg(Leg):
    """This is a leg with what drivers need to know of the gate at its start, if it has one."""

    critical_gap: Float32  # This is 0 for a driver who has the right of way.
    follow_up: Float32
    places: Int32  # The queue on the link beyond the gate has room for this many vehicles.
    queue_lane: Int32  # Vehicles wait for the gate on the link with this lane.
    onward_lane: Int32  # After the gate's own link, the path takes the link with this lane.
    spills: Int32  # A vehicle may enter the gate's link although it is full: NEVER, IF_IT_FLOWS or ALWAYS.
    cells_left: Int32  # This many of the legs that the last gate opened remain, this one included.


@functools.lru_cache(maxsize=4)
def gated_legs(path_table: PathTable, spacing: float, lights: bool) -> Array[GatedLeg]:
    """Return the path table's legs with their gates, for lights that are on or off. Vehicles queue `spacing` apart."""
    legs = GatedLeg.zeros(len(path_table.legs))
    legs[list(Leg.dtype.names or ())] = path_table.legs
    legs["queue_lane"][1:] = legs["lane"][:-1]
    if not lights:
        legs["light"] = NO_LIGHT
    if path_table.has_conflict_points:
        _gate_junctions(legs)
    elif not lights:
        _gate_whole_cells(legs)
    indices, gates = np.arange(len(legs)), np.flatnonzero(legs["gate"] != NO_GATE)
    legs["cells_left"] = np.maximum.accumulate(indices + legs["cells"]) - indices
    follows = legs["queue_lane"][gates[1:]] == legs["link_lane"][gates[:-1]]
    legs["onward_lane"][gates[:-1]] = legs["link_lane"][gates[1:]] * follows
    gates = gates[legs["link_lane"][gates] != NO_LANE]
    links = gates + legs["cells"][gates]
    at_its_end = np.maximum(legs["overhang"][links + 1] - STOP_SHORT, 0.0)
    behind_the_first = np.maximum(legs["link_length"][gates] - STOP_SHORT - VEHICLE_LENGTH - at_its_end, 0.0)
    legs["places"][gates] = 1 + behind_the_first // (spacing + legs["overhang"][links])
    if lights and path_table.has_conflict_points:
        _let_queues_spill(legs, gates, path_table.lane_count)
    return legs


def _let_queues_spill(legs: np.ndarray, gates: np.ndarray, lanes: int) -> None:
    """Let a link's queue reach back into a junction, where it holds up only those who join it or run beside it.

    A short link before a light would starve its green if every vehicle had to wait for room on it.
    """
    onward = np.zeros(lanes, legs["onward"].dtype)
    onward[legs["lane"]] = legs["onward"]
    crosses = (legs["crossing_lane"] != NO_LANE) & (legs["stream"] != ALONGSIDE)
    crossed = np.cumsum(crosses & (onward[legs["crossing_lane"]] != legs["onward"]))
    in_the_way = crossed[gates + legs["cells"][gates] - 1] > crossed[gates - 1]
    free = legs["cells_ahead"][gates] == legs["cells_ahead"][gates + legs["cells"][gates]]
    steps = list(zip(legs["link_lane"][gates].tolist(), legs["onward_lane"][gates].tolist(), strict=True))
    pairs = set(steps)
    turns_back = np.array([step[::-1] in pairs for step in steps], bool)
    harmless = free | (~in_the_way & (legs["places"][gates] <= _SHORT_QUEUE))
    legs["spills"][gates] = np.select([turns_back, harmless], [NEVER, ALWAYS], IF_IT_FLOWS)


def _runs(inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return where each run of true values starts and ends. No run reaches from one path into the next."""
    changes = np.flatnonzero(np.diff(inside, prepend=False, append=False))
    return changes[::2], changes[1::2]


def _gate_whole_cells(legs: np.ndarray) -> None:
    """Give each crossing of the corridor one gate, for all its cells.

    Without lights all four arms move at once, and left turns that waited inside a junction could lock it.
    """
    gates, ends = _runs(legs["kind"] == CELL)
    legs["gate"] = NO_GATE
    legs["gate"][gates], legs["cells"] = STOP_LINE, 0
    legs["cells"][gates] = ends - gates
    for turn, minor in MINOR.items():
        for priorities, gaps in (((0, 1), minor), ((2,), MAJOR_LEFT)):
            chosen = gates[(legs["turn"][gates] == turn) & np.isin(legs["priority"][gates], priorities)]
            legs["critical_gap"][chosen], legs["follow_up"][chosen] = gaps


def _gate_junctions(legs: np.ndarray) -> None:
    """Put a gate before each run of junction legs on a road network, with the run's first light and its gaps."""
    kinds = legs["kind"]
    too_short = (kinds != ENTRY) & (kinds < OUTSIDE) & (legs["length"] < _SHORTEST_WAIT)
    gates, ends = _runs((kinds >= JUNCTION) | too_short)
    legs["gate"][gates], legs["cells"][gates] = STOP_LINE, ends - gates
    queues = np.isin(legs["lane"][ends], legs["lane"][gates - 1])
    legs["link_lane"][gates[queues]] = legs["lane"][ends[queues]]
    # A conflict ends where the front is when the rear has cleared it.
    legs["link_length"][gates] = legs["length"][ends] + VEHICLE_LENGTH - _CLEAR_BY
    for gate, end in zip(gates.tolist(), ends.tolist(), strict=True):
        run = legs[gate:end]
        lights = run["light"][run["light"] != NO_LIGHT]
        run["light"] = NO_LIGHT
        if len(lights):
            run["light"][0], run["light_at"][0] = lights[0], run["start"][0]
        streams = run["stream"][(run["crossing_lane"] != NO_LANE) & (run["priority"] == 0)]
        if len(streams):
            run["critical_gap"][0], run["follow_up"][0] = _gaps(set(streams.tolist()), run["turn"][0], len(lights) > 0)
            if len(lights) and run["turn"][0] != STRAIGHT and set(streams.tolist()) != {ALONGSIDE}:
                _wait_inside(run)


def _wait_inside(run: np.ndarray) -> None:
    """Move the gate of a turn that gives way at a green past the light, to just before its first conflict."""
    first = int(np.flatnonzero(run["crossing_lane"] != NO_LANE)[0])
    if run["start"][first] - run["start"][0] > _SHORTEST_WAIT + STOP_SHORT:
        moved = ["gate", "cells", "link_lane", "link_length", "queue_lane", "critical_gap", "follow_up"]
        run[moved][first] = run[moved][0]
        run["cells"][first] -= first
        run[moved][0] = (0,) * len(moved)


def _gaps(streams: set[int], turn: int, has_light: bool) -> Gaps:
    """Return the gaps of a driver who gives way to these streams."""
    if streams == {ALONGSIDE}:
        return JOINING
    if has_light:
        return PERMISSIVE
    return MINOR[turn] if ACROSS in streams else MAJOR_LEFT
