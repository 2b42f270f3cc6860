"""Gates are the places where drivers may have to wait. This module adds them to the path table."""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from cav_env.utils.records import Array, Float32, Int32
from cav_env.world.legs import (
    ACROSS,
    ALONGSIDE,
    CELL,
    ENTRY,
    EQUAL,
    JUNCTION,
    LEFT,
    NO_GATE,
    NO_LANE,
    OUTSIDE,
    RIGHT,
    STOP_LINE,
    STRAIGHT,
    TURN_GATE,
    Leg,
)
from cav_env.world.lights import NO_LIGHT
from cav_env.world.limits import MOST_VEHICLES, REFERENCE_LENGTH
from cav_env.world.path_table import PathTable, Sign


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
_SHORT_QUEUE = 3  # A link with no more places than this is a short one.
FARTHEST_SET_BACK = 25.0  # A stop line moves back by up to this many metres, to be clear of turning vehicles.
CENTIMETRES = 100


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
    clearance: Float32  # The front of a vehicle that queues behind this path's is at most this far behind its front.
    link_room: Int32  # The queue on the gate's link has this many centimetres of room.
    clear_room: Int32  # It has this many with the junction, as far as that is out of the way of crossing traffic.
    queue_space: Int32  # This path's vehicle takes this many centimetres before the gate,
    link_space: Int32  # this many on the gate's link,
    berth_space: Int32  # and this many on its berth.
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
def gating(path_table: PathTable, jam_gaps: tuple[float, ...], lights: bool) -> Gating:
    """Return the path table with its gates, for lights that are on or off. Each type queues with its own gap."""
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
        # A vehicle that rolls up to a gate needs this much more gap at one moment than it does once it stands.
        rolling = -0.5 * path_table.limits_of(path_table.paths[0]).reaction_time ** 2 * legs["min_acceleration"].min()
        _gate_junctions(legs, signs, REFERENCE_LENGTH + max(jam_gaps) + rolling, path_table.lane_count)
    elif lights:
        for gate in np.flatnonzero(legs["gate"] == STOP_LINE).tolist():
            _attach(legs[gate], signs, int(legs["first_sign"][gate]))
        _keep_long_turns_outside(legs)
    else:
        _gate_whole_cells(legs)
    indices = np.arange(len(legs))
    legs["cells_left"] = np.maximum.accumulate(indices + legs["cells"]) - indices
    stops = np.flatnonzero((legs["gate"] != NO_GATE) | (legs["kind"] == OUTSIDE))
    legs["to_next_gate"][stops[:-1]] = np.diff(stops)
    _measure_room(legs, np.array(jam_gaps)[legs["type"]], path_table.has_conflict_points)
    _find_berths(legs, stops)
    firsts = path_table.first_legs[list(path_table.paths)]
    overhangs = np.maximum.reduceat(legs["overhang"], firsts).repeat(np.diff(firsts, append=len(legs)))
    legs["clearance"] = REFERENCE_LENGTH + max(jam_gaps) + overhangs
    return Gating(legs, signs, max(path_table.lane_count, int(legs["link_lane"].max()) + 1))


def _measure_room(legs: np.ndarray, jam_gaps: np.ndarray, on_a_network: bool) -> None:
    """Work out how long a queue can stand on each link, clear of the junction before, and who takes how much."""
    bends = legs["overhang"] - (legs["vehicle_length"] - REFERENCE_LENGTH)
    gates = np.flatnonzero((legs["link_lane"] != NO_LANE) & (legs["gate"] != NO_GATE))
    links, lanes = gates + legs["cells"][gates], legs["link_lane"][gates]
    lengths, gaps = legs["vehicle_length"][gates], jam_gaps[gates] + bends[links]
    # The first vehicle needs no gap, but its follower may have to keep back from the bend that it comes to.
    usable, at_its_end = legs["link_length"][gates] - STOP_SHORT, np.maximum(bends[links + 1] - STOP_SHORT, 0.0)
    least = np.full(lanes.max(initial=0) + 1, np.inf)
    np.minimum.at(least, lanes, np.maximum(usable - at_its_end, np.minimum(usable, lengths)) + gaps)
    spaces, following = lengths + gaps, gates + legs["to_next_gate"][gates]
    shortest, longest = np.full(len(least), np.inf), np.zeros(len(least))
    np.minimum.at(shortest, lanes, spaces)
    np.maximum.at(longest, lanes, spaces)
    if on_a_network:
        clear = np.minimum(legs["queue_end"][following] - legs["crosses_until"][gates] - STOP_SHORT, MOST_VEHICLES)
        legs["clear_room"][gates] = _centimetres(clear + gaps)
        in_rings = _may_be_in_rings(lanes, legs["link_lane"][following])
        short = (least[lanes] < (_SHORT_QUEUE + 1) * shortest[lanes]) | (least[lanes] < (1 + in_rings) * longest[lanes])
        legs["leads_to_a_short_link"][gates], spaces = short, np.where(in_rings & ~short, longest[lanes], spaces)
    legs["link_room"][gates], legs["link_space"][gates] = _centimetres(least[lanes]), _centimetres(spaces)
    legs["queue_space"][following] = legs["link_space"][gates]


def _may_be_in_rings(links: np.ndarray, onward: np.ndarray) -> np.ndarray:
    """Return which of these links lie on a ring or between two, given one link after each."""
    steps = np.unique(np.column_stack((links, onward)), axis=0)
    while not (kept := np.isin(steps[:, 0], steps[:, 1]) & np.isin(steps[:, 1], steps[:, 0])).all():
        steps = steps[kept]
    return np.isin(links, steps)


def _centimetres(metres: np.ndarray) -> np.ndarray:
    return np.rint(metres * CENTIMETRES)


def _keep_long_turns_outside(legs: np.ndarray) -> None:
    """On the corridor, a left turn that is longer than a cell waits at the stop line, or two could bar each other."""
    turns = np.flatnonzero((legs["gate"] == TURN_GATE) & (legs["vehicle_length"] + STOP_SHORT > legs["length"]))
    legs["gate"][turns], legs["cells"][turns] = NO_GATE, 0
    legs["cells"][turns - 2] += 1


def _find_berths(legs: np.ndarray, stops: np.ndarray) -> None:
    """Note each gate's berth. `stops` are the gates and the ends of the paths, in order."""
    places, short = np.arange(len(stops)), legs["leads_to_a_short_link"][stops]
    last = np.minimum.accumulate(np.where(short, len(stops) - 1, places)[::-1])[::-1]
    legs["berth_lane"][stops] = legs["link_lane"][stops[last]]
    legs["berth_space"][stops] = legs["link_space"][stops[last]]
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
    _make_room_at_short_junctions(legs, starts, ends, merges, spacing)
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


def _make_room_at_short_junctions(
    legs: np.ndarray, starts: np.ndarray, ends: np.ndarray, merges: np.ndarray, spacing: float
) -> None:
    """Move a gate back if a vehicle that waits at it would be too near those that come onto the link beyond.

    Then note how much of each link its queue can use. A conflict ends where the front is when the rear has cleared it.
    """
    needed = spacing - HOLD_SHORT
    joined_at = np.where(merges, legs["held_to"] + np.minimum(legs["vehicle_length"], REFERENCE_LENGTH), np.inf)
    joined_at[ends] = np.where(legs["kind"][ends] != OUTSIDE, legs["start"][ends], np.inf)
    lacking = np.maximum(needed - (np.minimum.reduceat(joined_at, starts) - legs["start"][starts]), 0.0)
    setbacks = np.zeros(int(legs["lane"].max()) + 1)
    np.maximum.at(setbacks, legs["lane"][starts - 1], lacking)
    legs["line"][starts] -= setbacks[legs["lane"][starts - 1]]
    legs["link_length"][starts] = legs["length"][ends] - setbacks[legs["lane"][ends]] + REFERENCE_LENGTH - _CLEAR_BY


def _cuts(run: np.ndarray, signs: np.ndarray, lines: list[int]) -> dict[int, int]:
    """Return the legs of a run that get a gate, each with the row of its stop line or NO_SIGN.

    A stop line needs a gate of its own if conflicts follow it, or a vehicle that waited there would hold those.
    """
    cuts = {0: NO_SIGN}
    for sign in lines:
        line = signs["position"][sign]
        cut = int(run["start"].searchsorted(line - _NEAR_A_LINE))
        # Where turning vehicles swing over the end of a lane, its drivers wait before that, unless they can get past.
        swept = (run["first_sign"] == sign) & (run["kind"] == JUNCTION) & (run["start"] > line - FARTHEST_SET_BACK)
        before = run[:cut][run["crossing_lane"][:cut] != NO_LANE]
        if not len(before) or (before["held_to"] + before["vehicle_length"]).max() > line - _NEAR_A_LINE:
            cut = int(np.flatnonzero(swept).min(initial=cut))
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
