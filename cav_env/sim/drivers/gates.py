"""Gates are the places where drivers may have to wait. This module adds them to the path table."""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from cav_env.utils.records import Array, Float32, Int32
from cav_env.world.lights import NO_LIGHT
from cav_env.world.limits import MOST_VEHICLES, VEHICLE_LENGTH
from cav_env.world.path_table import (
    ACROSS,
    ALONGSIDE,
    CELL,
    ENTRY,
    JUNCTION,
    LEFT,
    NO_GATE,
    NO_LANE,
    OUTSIDE,
    RIGHT,
    STOP_LINE,
    STRAIGHT,
    Leg,
    PathTable,
    Sign,
)


class Gaps(NamedTuple):
    """A driver who gives way needs these times, in seconds."""

    critical: float
    follow_up: float


STOP_SHORT = 1.0  # A vehicle waits this many metres before a gate.
HOLD_SHORT = 0.5  # A reach counts as past a gate from this many metres before it.
NO_SIGN = -1
# The first two are the Highway Capacity Manual's gaps at a two-way stop.
MAJOR_LEFT = Gaps(4.1, 2.2)
MINOR = {RIGHT: Gaps(6.2, 3.3), STRAIGHT: Gaps(6.5, 4.0), LEFT: Gaps(7.1, 3.5)}
# On a network, a driver who gives way without having to stop needs about this much. gaps.py works out each case.
YIELDING = Gaps(6.5, 0.0)
JOINING = Gaps(2.5, 0.0)  # These are our choice, for changing lanes and for coming onto the map.
_SHORTEST_WAIT = STOP_SHORT + 0.6  # A road of fewer metres between two junctions counts as part of them.
_NEAR_A_LINE = 3.0  # A stop line that is fewer metres than this beyond a gate belongs to it.
_CLEAR_BY = 0.3  # m
_SHORT_QUEUE = 2  # A link with no more places than this is a short one.
EQUAL = 1  # This is the priority of both lanes of a conflict in which neither has the right of way.


class GatedLeg(Leg):
    """This is a leg with what drivers need to know of the gate at its start, if it has one.

    A gate's *link* is the road after its junction. Its *berth* is the first link from there on that is not short.
    """

    line: float  # The gate is at this position, which is the leg's start unless a merge just beyond needs more room.
    queue_end: float  # The link on which vehicles wait for the gate ends at this position.
    crosses_until: float  # A vehicle is in the way of crossing traffic until its rear passes this position.
    critical_gap: Float32  # This is 0 for a driver who always has the right of way.
    follow_up: Float32
    light: Int32  # This light lets vehicles into the gate's junction.
    sign: Int32  # This row of the signs is that light's stop line, if that is at the gate. Otherwise it is NO_SIGN.
    rival_light: Int32  # This is the `conflict_light` of the other lane of a conflict.
    rival_link: Int32  # At a zipper, the other lane of a conflict comes from the link with this lane.
    places: Int32  # The queue on the gate's link has room for this many vehicles.
    clear_places: Int32  # This many can queue there and in the junction, without being in the way of crossing traffic.
    queue_lane: Int32  # Vehicles wait for the gate on the link with this lane.
    berth_lane: Int32  # This is NO_LANE if the path ends before any link that can fill up.
    to_next_gate: Int32  # The path's next gate, or else its end, is this many legs on.
    cells_left: Int32  # This many of the legs that the last gate opened remain, this one included.
    merges: bool  # The two lanes of a conflict lead to the same link.
    follows_a_short_link: bool
    leads_to_a_short_link: bool
    takes_turns: bool  # At some conflict beyond the gate, whoever comes first goes first.


class GatedSign(Sign):
    line: float  # Drivers who have to stop for the sign do so before this position.
    is_at_a_gate: bool


class Gating(NamedTuple):
    legs: Array[GatedLeg]
    signs: Array[GatedSign]
    lane_count: int  # Each place to wait within a run of junctions counts as a link too, with a lane of its own.

    def __deepcopy__(self, memo: dict[int, object]) -> "Gating":
        return self  # These describe the road, so the copies of an environment share them.


@functools.lru_cache(maxsize=4)
def gating(path_table: PathTable, spacing: float, lights: bool) -> Gating:
    """Return the path table with its gates, for lights that are on or off. Vehicles queue `spacing` apart."""
    legs, signs = GatedLeg.zeros(len(path_table.legs)), GatedSign.zeros(len(path_table.signs))
    legs[list(Leg.dtype.names or ())], signs[list(Sign.dtype.names or ())] = path_table.legs, path_table.signs
    legs["queue_lane"][1:], legs["line"], legs["queue_end"] = legs["lane"][:-1], legs["start"], legs["start"]
    legs["light"], legs["sign"], signs["line"] = NO_LIGHT, NO_SIGN, signs["position"]
    if not lights:
        legs["conflict_light"] = signs["light"] = NO_LIGHT
    by_lane = np.full(path_table.lane_count, NO_LIGHT)
    by_lane[legs["lane"]] = legs["conflict_light"]
    legs["rival_light"] = by_lane[legs["crossing_lane"]]
    if path_table.has_conflict_points:
        _gate_junctions(legs, signs, spacing, path_table.lane_count)
    elif lights:
        for gate in np.flatnonzero(legs["gate"] == STOP_LINE).tolist():
            _attach(legs[gate], signs, int(legs["first_sign"][gate]))
    else:
        _gate_whole_cells(legs)
    indices = np.arange(len(legs))
    legs["cells_left"] = np.maximum.accumulate(indices + legs["cells"]) - indices
    stops = np.flatnonzero((legs["gate"] != NO_GATE) | (legs["kind"] == OUTSIDE))
    legs["to_next_gate"][stops[:-1]] = np.diff(stops)
    _count_places(legs, spacing, path_table.has_conflict_points)
    _find_berths(legs, stops)
    return Gating(legs, signs, max(path_table.lane_count, int(legs["link_lane"].max()) + 1))


def _count_places(legs: np.ndarray, spacing: float, on_a_network: bool) -> None:
    """Count the vehicles that can stand on each link with their rears clear of the junction before it."""
    gates = np.flatnonzero((legs["link_lane"] != NO_LANE) & (legs["gate"] != NO_GATE))
    links, lanes = gates + legs["cells"][gates], legs["link_lane"][gates]
    room = legs["link_length"][gates] - STOP_SHORT - VEHICLE_LENGTH
    at_its_end = np.maximum(legs["overhang"][links + 1] - STOP_SHORT, 0.0)
    places = 1 + np.maximum(room - at_its_end, 0.0) // (spacing + legs["overhang"][links])
    if on_a_network:
        least = np.full(lanes.max(initial=0) + 1, np.inf)
        np.minimum.at(least, lanes, np.where(room < 0.0, 0, places))
        places = least[lanes]
        clear = legs["queue_end"][gates + legs["to_next_gate"][gates]] - legs["crosses_until"][gates]
        clear = np.minimum(clear - STOP_SHORT - VEHICLE_LENGTH, spacing * MOST_VEHICLES)
        legs["clear_places"][gates] = 1 + clear // (spacing + legs["overhang"][links])
        legs["leads_to_a_short_link"][gates] = places <= _SHORT_QUEUE
    legs["places"][gates] = places


def _find_berths(legs: np.ndarray, stops: np.ndarray) -> None:
    """Note each gate's berth. `stops` are the gates and the ends of the paths, in order."""
    places, short = np.arange(len(stops)), legs["leads_to_a_short_link"][stops]
    last = np.minimum.accumulate(np.where(short, len(stops) - 1, places)[::-1])[::-1]
    legs["berth_lane"][stops] = legs["link_lane"][stops[last]]
    legs["follows_a_short_link"][stops[1:]] = short[:-1] & (legs["gate"][stops[1:]] != NO_GATE)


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


def _gate_junctions(legs: np.ndarray, signs: np.ndarray, spacing: float, lane_count: int) -> None:
    """Put a gate before each run of junction legs on a road network, and another after each stop line within one."""
    kinds = legs["kind"]
    too_short = (kinds != ENTRY) & (kinds < OUTSIDE) & (legs["length"] < _SHORTEST_WAIT)
    starts, ends = _runs((kinds >= JUNCTION) | too_short)
    queues = np.isin(legs["lane"][ends], legs["lane"][starts - 1])
    legs["link_lane"][starts[queues]] = legs["lane"][ends[queues]]
    onward = np.zeros(lane_count, legs["onward"].dtype)
    onward[legs["lane"]] = legs["onward"]
    in_conflict = legs["crossing_lane"] != NO_LANE
    legs["merges"] = merges = in_conflict & (onward[legs["crossing_lane"]] == legs["onward"])
    legs["crosses_until"] = np.where(in_conflict & ~merges & (legs["stream"] != ALONGSIDE), legs["held_to"], -np.inf)
    _make_room_at_short_junctions(legs, starts, ends, spacing)
    lines, inner_lanes = np.flatnonzero((signs["light"] != NO_LIGHT) | signs["is_a_stop"]), dict[int, int]()
    firsts, lasts = (lines.searchsorted(legs["first_sign"][each]).tolist() for each in (starts, ends))
    for start, end, first, last in zip(starts.tolist(), ends.tolist(), firsts, lasts, strict=True):
        cuts = _cuts(legs[start:end], signs, lines[first:last].tolist())
        link = legs[["link_lane", "link_length"]][start].item()
        for (cut, sign), (next_cut, _) in itertools.pairwise([*cuts.items(), (end - start, NO_SIGN)]):
            run = legs[start + cut : start + next_cut]
            run["link_lane"][0], run["link_length"][0] = link
            if start + next_cut < end:
                lane = inner_lanes.setdefault(legs["lane"][start + next_cut], lane_count + len(inner_lanes))
                run["link_lane"][0], run["link_length"][0], legs["queue_lane"][start + next_cut] = lane, 0.0, lane
            _gate_run(run, signs, sign)
    _note_zippers(legs, starts, merges)


def _note_zippers(legs: np.ndarray, starts: np.ndarray, merges: np.ndarray) -> None:
    """A zipper is a merge in which neither lane has the right of way. `starts` are the first legs of the runs."""
    zippers = np.flatnonzero(merges & (legs["priority"] == EQUAL))
    links = np.zeros(int(legs["lane"].max()) + 2, np.int32)
    links[legs["lane"][zippers]] = legs["lane"][starts[starts.searchsorted(zippers, "right") - 1] - 1]
    legs["rival_link"][zippers] = links[legs["crossing_lane"][zippers]]


def _make_room_at_short_junctions(legs: np.ndarray, starts: np.ndarray, ends: np.ndarray, spacing: float) -> None:
    """Move a gate back if a vehicle that waits at it would be too near those that come onto the link beyond.

    Then note how much of each link its queue can use. A conflict ends where the front is when the rear has cleared it.
    """
    overhangs = np.maximum.reduceat(legs["overhang"], np.column_stack((starts, ends)).ravel())[::2]
    needed = spacing + np.maximum(overhangs, legs["overhang"][ends]) - STOP_SHORT
    lacking = np.maximum(needed - (legs["start"][ends] - legs["start"][starts]), 0.0) * (legs["kind"][ends] != OUTSIDE)
    setbacks = np.zeros(int(legs["lane"].max()) + 1)
    np.maximum.at(setbacks, legs["lane"][starts - 1], np.minimum(lacking, legs["length"][starts - 1]))
    legs["line"][starts] -= setbacks[legs["lane"][starts - 1]]
    legs["link_length"][starts] = legs["length"][ends] - setbacks[legs["lane"][ends]] + VEHICLE_LENGTH - _CLEAR_BY


def _cuts(run: np.ndarray, signs: np.ndarray, lines: list[int]) -> dict[int, int]:
    """Return the legs of a run that get a gate, each with the row of its stop line or NO_SIGN.

    A stop line needs a gate of its own if conflicts follow it, or a vehicle that waited there would hold those.
    """
    cuts = {0: NO_SIGN}
    for sign in lines:
        cut = int(run["start"].searchsorted(signs["position"][sign] - _NEAR_A_LINE))
        if (cut == 0 or run["crossing_lane"][cut:].any()) and cuts.get(cut, NO_SIGN) == NO_SIGN:
            cuts[cut] = sign
    return cuts


def _gate_run(run: np.ndarray, signs: np.ndarray, sign: int) -> None:
    """Make the first of these legs a gate that opens them all. `sign` is the row of its stop line, or NO_SIGN."""
    gate, conflicts = run[0], run[run["crossing_lane"] != NO_LANE]
    gate["gate"], gate["cells"], gate["crosses_until"] = STOP_LINE, len(run), run["crosses_until"].max()
    gate["takes_turns"] = (conflicts["priority"] == EQUAL).any()
    streams = set(conflicts["stream"][conflicts["priority"] < EQUAL].tolist())
    if sign != NO_SIGN:
        gate["light"] = signs["light"][sign]
    if streams:
        gate["critical_gap"], gate["follow_up"] = _gaps(
            streams, gate["turn"], sign != NO_SIGN and signs["is_a_stop"][sign]
        )
    elif ((conflicts["conflict_light"] != NO_LIGHT) & (conflicts["rival_light"] != NO_LIGHT)).any():
        gate["critical_gap"], gate["follow_up"] = YIELDING  # The letters of the lights may take its right of way.
    if gate["light"] != NO_LIGHT and gate["turn"] != STRAIGHT and streams - {ALONGSIDE}:
        first = int(np.flatnonzero(run["crossing_lane"] != NO_LANE)[0])
        if first and run["start"][first] - signs["position"][sign] > _SHORTEST_WAIT + STOP_SHORT:
            _wait_inside(run, first)
            return
    if sign != NO_SIGN and signs["position"][sign] > gate["line"] - STOP_SHORT:
        _attach(gate, signs, sign)


def _attach(gate: np.ndarray, signs: np.ndarray, sign: int) -> None:
    """Have drivers stop for a sign at the gate that is just before it, and heed a light there as part of the gate."""
    signs["line"][sign] = min(signs["position"][sign], gate["line"])
    if signs["light"][sign] != NO_LIGHT:
        gate["light"], gate["sign"], signs["is_at_a_gate"][sign] = signs["light"][sign], sign, True


def _wait_inside(run: np.ndarray, first: int) -> None:
    """Move the gate of a turn that gives way at a green past the light, to the leg of its first conflict."""
    moved = ["gate", "cells", "link_lane", "link_length", "queue_lane", "queue_end", "critical_gap", "follow_up"]
    moved += ["light", "crosses_until", "takes_turns"]
    run[moved][first] = run[moved][0]
    run["cells"][first] -= first
    run["gate"][0], run["cells"][0], run["link_lane"][0], run["light"][0] = NO_GATE, 0, NO_LANE, NO_LIGHT


def _gaps(streams: set[int], turn: int, has_stop_sign: bool) -> Gaps:
    """Return the gaps of a driver on a network who gives way to these streams."""
    if streams == {ALONGSIDE}:
        return JOINING
    return MINOR[turn] if has_stop_sign and ACROSS in streams else YIELDING
