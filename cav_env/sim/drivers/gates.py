"""Where drivers wait, and for what: the table of paths as they read it."""

import functools

import numpy as np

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

STOP_SHORT = 1.0  # m before a gate at which a vehicle waits
HOLD_SHORT = 0.5  # m before a gate from which a reach counts as past it
# The critical gap and the follow-up time, in seconds: those of the Highway Capacity Manual at a two-way stop.
MAJOR_LEFT = 4.1, 2.2
MINOR = {RIGHT: (6.2, 3.3), STRAIGHT: (6.5, 4.0), LEFT: (7.1, 3.5)}
PERMISSIVE = 4.1, 0.0  # at a green light
JOINING = 2.5, 0.0  # our choice, for a change of lanes and for coming onto the map
_SHORTEST_WAIT = STOP_SHORT + 0.6  # m; a shorter road between two junctions is part of them
_CLEAR_BY = 0.3  # m
_SHORT_QUEUE = 3  # vehicles
NEVER, IF_IT_FLOWS, ALWAYS = range(3)

GATED_LEG = np.dtype(
    [
        *((name, Leg.dtype[name]) for name in Leg.dtype.names or ()),
        ("critical_gap", "f4"),  # 0 for one that has the right of way
        ("follow_up", "f4"),
        ("places", "i4"),  # in the queue on the gate's link
        ("queue_lane", "i4"),  # of the link on which those at this gate wait,
        ("onward_lane", "i4"),  # and of the one that the path takes after the gate's own
        ("spills", "i4"),  # when one may enter the gate's link although it is full
        ("cells_left", "i4"),  # of those that the last gate opened, this one included
    ],
    align=True,
)


@functools.lru_cache(maxsize=4)
def gated_legs(path_table: PathTable, spacing: float, lights: bool) -> np.ndarray:
    """Vehicles queue `spacing` apart."""
    legs = np.zeros(len(path_table.legs), GATED_LEG)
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
    """A short link before a light would starve its green, if each had to wait for room on it.

    So its queue may reach back into a junction where it only holds up those who join it or run beside it.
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
    """Where each starts and ends. None reaches from one path into the next."""
    changes = np.flatnonzero(np.diff(inside, prepend=False, append=False))
    return changes[::2], changes[1::2]


def _gate_whole_cells(legs: np.ndarray) -> None:
    """With all four arms moving at once, left turns that waited inside a junction could lock it."""
    gates, ends = _runs(legs["kind"] == CELL)
    legs["gate"] = NO_GATE
    legs["gate"][gates], legs["cells"] = STOP_LINE, 0
    legs["cells"][gates] = ends - gates
    for turn, minor in MINOR.items():
        for priorities, gaps in (((0, 1), minor), ((2,), MAJOR_LEFT)):
            chosen = gates[(legs["turn"][gates] == turn) & np.isin(legs["priority"][gates], priorities)]
            legs["critical_gap"][chosen], legs["follow_up"][chosen] = gaps


def _gate_junctions(legs: np.ndarray) -> None:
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
    """A turn that gives way at a green passes the light, and waits before its first conflict."""
    first = int(np.flatnonzero(run["crossing_lane"] != NO_LANE)[0])
    if run["start"][first] - run["start"][0] > _SHORTEST_WAIT + STOP_SHORT:
        moved = ["gate", "cells", "link_lane", "link_length", "queue_lane", "critical_gap", "follow_up"]
        run[moved][first] = run[moved][0]
        run["cells"][first] -= first
        run[moved][0] = (0,) * len(moved)


def _gaps(streams: set[int], turn: int, has_light: bool) -> tuple[float, float]:
    """For one who gives way to those streams."""
    if streams == {ALONGSIDE}:
        return JOINING
    if has_light:
        return PERMISSIVE
    return MINOR[turn] if ACROSS in streams else MAJOR_LEFT
