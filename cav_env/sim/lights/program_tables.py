"""A road network's light programs in the form that kernels read, and the state of a running program.

Each link of each program is one light, which `StreetMap.light_of` numbers. Each lane that ends at a light has a
detector, which has the lane's own index.
"""

import collections
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from cav_env.scenarios.roads.light_programs import ACTUATED, GREEN_LETTERS, NEMA, STATIC, Phase, Program
from cav_env.scenarios.roads.street_map import Connection, StreetMap
from cav_env.utils.records import Array, Int8, Int32, Record
from cav_env.utils.references import passed_by_reference
from cav_env.world.legs import LEFT
from cav_env.world.lights import GREEN, RED, SHORTEST_GREEN, WARNING, YELLOW

GAP_OUT = NEMA + 1  # This kind is what `signal-actuated` makes of a static program.
LONGEST_GREEN = 50.0  # This is SUMO's default, in seconds. A static program may have a longer green.
SHORTEST_PHASE = 0.1  # s
_QUEUED_LENGTH = 7.5  # SUMO places its loops for vehicles that queue this many metres apart.
# Where a light is off, or only asks for a stop, the right of way decides as it does on a green.
_COLOURS = dict.fromkeys("GgsOo", GREEN) | dict.fromkeys("yY", YELLOW)


class ProgramRow(Record):
    """A program's phases and its lights are each consecutive in their tables. A NEMA program lists ring after ring."""

    longest_gap: float
    cycle: float  # This is 0 unless a NEMA program is coordinated.
    yields_at: float  # Its main greens are then due to end at this time of the episode, and once in each cycle.
    kind: Int32
    first_phase: Int32
    second_ring: Int32  # The second ring starts at this row of the phases.
    end_phase: Int32
    first_light: Int32
    lights: Int32


class PhaseRow(Record):
    shortest: float
    longest: float
    extension: float  # This and the next four are for a NEMA phase.
    notice: float  # The lights stay green for this long into the yellow time.
    yellow: float
    red: float
    force_off: float  # In a coordinated cycle, the green must end this long after the main greens were due to.
    first_letter: Int32
    first_successor: Int32
    successors: Int32
    first_detector: Int32  # The rows of `phase_detectors` from this one to the next extend or call the phase.
    end_detector: Int32
    side: Int8
    is_green: bool
    min_recall: bool
    max_recall: bool


class Letter(Record):
    """This is what one light shows in one phase."""

    green_after: float  # The light stays green for this long after the phase. It is infinite if that is not known.
    yellow_after: float  # It is then yellow for this long.
    next_green_after: float  # The next green begins this long after the phase at the soonest, if that is known.
    colour: Int8
    is_major: bool
    is_a_stop: bool


class Detector(Record):
    """The distances of a lane's detectors are in metres before its stop line."""

    loop: float
    stop_bar: float
    reach: float
    least_loss: float
    speed_limit: float


@passed_by_reference
class ProgramTables(NamedTuple):
    programs: Array[ProgramRow]
    phases: Array[PhaseRow]
    letters: Array[Letter]
    successors: Array[int]  # These are rows of the phases.
    phase_detectors: Array[int]
    detectors: Array[Detector]


class Progress(Record):
    """This is the state of a program, or of one ring of a NEMA program. Times are those of the episode."""

    since: float  # The phase began at this time.
    next_check: float  # The program next decides at this time whether to go on.
    ended: float  # A ring's green ended at this time. It is infinite while the green lasts.
    next_green: float  # The ring then starts the phase `target` at this time.
    phase: Int32
    target: Int32


def with_stretching_greens(program: Program) -> Program:
    """Return a program whose greens end at a gap in the traffic, unless it already heeds the traffic."""
    if program.kind != STATIC:
        return program
    phases = (
        phase._replace(shortest=min(phase.duration, SHORTEST_GREEN), longest=max(phase.duration, LONGEST_GREEN))
        if phase.is_green and phase.shortest == phase.longest
        else phase
        for phase in program.phases
    )
    return program._replace(kind=GAP_OUT, phases=tuple(phases))


def timed_phases(program: Program) -> list[Phase]:
    """Return a program's phases with the durations that it can give them, and with their successors spelt out."""
    phases = []
    for index, phase in enumerate(program.phases):
        if program.kind == STATIC or (program.kind == GAP_OUT and not phase.is_green):
            phase = phase._replace(shortest=phase.duration, longest=phase.duration)
        shortest, successors = (
            max(phase.shortest, SHORTEST_PHASE),
            phase.successors or ((index + 1) % len(program.phases),),
        )
        longest = max(phase.longest, shortest) if phase.is_green else shortest
        successors = successors if program.kind == ACTUATED else successors[:1]
        phases.append(phase._replace(shortest=shortest, longest=longest, successors=successors))
    return phases


def _with_notice(phases: list[Phase]) -> list[Phase]:
    """Return the phases, and after them a fixed last part for each whose end would take a person by surprise.

    Where a green can end at any time with too short a yellow, the program so decides on that end a little early.
    """
    noticed = list(phases)
    for number, phase in enumerate(phases):
        greens = [link for link in range(len(phase.state)) if _colour(phase, link) == GREEN]
        notice = max((_notice(link, each, phases) for link in greens for each in phase.successors), default=0.0)
        if notice > 0.0 and not _is_fixed(phase):
            last_parts = tuple(range(len(noticed), len(noticed) + len(phase.successors)))
            noticed += (Phase(phase.state, notice, notice, notice, (each,)) for each in phase.successors)
            noticed[number] = _shortened(phase, notice)._replace(successors=last_parts)
    return noticed


def _notice(link: int, successor: int, phases: list[Phase]) -> float:
    """Return by how much the time from the start of a phase to a light's red falls short of what a person needs."""
    shown = itertools.chain([phases[successor]], _following(successor, phases))
    until_red = itertools.takewhile(lambda phase: _colour(phase, link) != RED, shown)
    return max(WARNING - sum(phase.shortest for phase in until_red), 0.0)


def _shortened(phase: Phase, seconds: float) -> Phase:
    shortest, longest = (max(each - seconds, SHORTEST_PHASE) for each in (phase.shortest, phase.longest))
    return phase._replace(shortest=shortest, longest=longest)


def program_tables(programs: Sequence[Program], street_map: StreetMap, starts: Sequence[float]) -> ProgramTables:
    """Return the tables of a map's programs. `starts` has the time of the episode that each one's offset stands for."""
    builder, links = _Builder(street_map), collections.defaultdict[int, list[Connection]](list)
    for connection in street_map.connections:
        links[connection.signal].append(connection)
    for index, program in enumerate(programs):
        builder.add(index, program, links[index], starts[index])
    return builder.tables()


class _Builder:
    def __init__(self, street_map: StreetMap) -> None:
        self._map, self._ways_in = street_map, collections.Counter(each.to_lane for each in street_map.connections)
        self._programs, self._detectors = (
            ProgramRow.zeros(len(street_map.programs)),
            Detector.zeros(len(street_map.lanes)),
        )
        self._phases: list[dict[str, Any]] = []
        self._letters: list[dict[str, Any]] = []
        self._successors: list[int] = []
        self._phase_detectors: list[int] = []

    def tables(self) -> ProgramTables:
        indices: Any = np.array(self._successors, np.int32), np.array(self._phase_detectors, np.int32)
        phases, letters = _table(PhaseRow, self._phases), _table(Letter, self._letters)
        return ProgramTables(self._programs, phases, letters, indices[0], indices[1], self._detectors)

    def add(self, index: int, program: Program, links: list[Connection], start: float) -> None:
        row, phases, first = self._programs[index], timed_phases(program), len(self._phases)
        row["kind"], row["longest_gap"], row["first_phase"] = program.kind, program.detection.longest_gap, first
        row["first_light"], row["lights"] = self._map.first_lights[index], np.diff(self._map.first_lights)[index]
        if program.kind != STATIC:
            self._place_detectors(program, phases, links)
        if program.kind == NEMA:
            self._add_rings(row, program, links, start)
        else:
            noticed = _with_notice(phases)
            for number, phase in enumerate(noticed):
                lanes = (
                    self._loop_lanes(phase, phases, links) if program.kind == ACTUATED else _green_lanes(phase, links)
                )
                self._add_phase(phase, lanes, first)
                self._phases[-1]["is_green"] &= number < len(phases)  # A last part only leads on to the next phase.
                self._letters += (
                    _letter(phase, link) | _lasting(number, link, noticed) for link in range(row["lights"])
                )
        row["end_phase"] = len(self._phases)

    def _add_phase(self, phase: Phase, lanes: list[int], first: int) -> None:
        self._phases.append(
            {"shortest": phase.shortest, "longest": phase.longest, "is_green": phase.is_green}
            | {"first_letter": len(self._letters), "first_successor": len(self._successors)}
            | {
                "successors": len(phase.successors),
                "first_detector": len(self._phase_detectors),
                "end_detector": len(self._phase_detectors) + len(lanes),
            }
        )
        self._successors += (first + each for each in phase.successors)
        self._phase_detectors += lanes

    def _add_rings(self, row: ProgramRow, program: Program, links: list[Connection], start: float) -> None:
        rings, phases = program.rings, timed_phases(program)
        main_green = max(phases[ring[-1].phase].longest for ring in rings.rings)
        early = max(WARNING - min(ring[-1].yellow for ring in rings.rings), 0.0)  # The main greens need this notice.
        row["cycle"], row["yields_at"] = rings.cycle, start + main_green * (not rings.offset_at_yellow) - early
        for ring in rings.rings:
            row["second_ring"], elapsed = len(self._phases), early + ring[-1].yellow + ring[-1].red
            for place in ring:
                phase = phases[place.phase]._replace(successors=())
                force_off, elapsed = elapsed + phase.longest, elapsed + phase.longest + place.yellow + place.red
                if rings.cycle and rings.fixed_force_off:
                    phase = phase._replace(longest=math.inf)
                notice = max(WARNING - place.yellow, 0.0)
                calling = [each for each in links if phase.state[each.link] == "G" or _is_never_major(each, phases)]
                self._add_phase(_shortened(phase, notice), _green_lanes(phase, calling), 0)
                self._phases[-1] |= place._asdict() | {"force_off": force_off - notice}
                self._phases[-1] |= {"notice": notice, "yellow": place.yellow + notice}
                self._letters += (_letter(phase, link) for link in range(row["lights"]))

    def _place_detectors(self, program: Program, phases: list[Phase], links: list[Connection]) -> None:
        """A loop lies no farther from its stop line than the queue that the shortest green can clear."""
        detection = program.detection
        for lane in {each.from_lane for each in links}:
            detector, speed = self._detectors[lane], self._map.lanes[lane].speed
            own = [each for each in links if each.from_lane == lane]
            greens = (phase.shortest for phase in phases if phase.shortest < phase.longest and _green_lanes(phase, own))
            cleared = (
                min(greens, default=math.inf) / max(detection.passing_time, SHORTEST_PHASE) + 0.5
            ) * _QUEUED_LENGTH
            detector["loop"], detector["speed_limit"] = min(detection.loop_time * speed, cleared), speed
            if self._ways_in[lane] != 1:  # A loop can lie before its lane only if there is one way into that.
                detector["loop"] = min(detector["loop"], self._map.lanes[lane].length)
            only_left = all(each.turn == LEFT for each in own)
            detector["stop_bar"] = detection.left_stop_bar if only_left else detection.stop_bar
            detector["reach"], detector["least_loss"] = detection.reach, detection.least_loss

    def _loop_lanes(self, phase: Phase, phases: list[Phase], links: list[Connection]) -> list[int]:
        """Return the lanes whose loops extend a phase, which are those on which nobody should have to stand in it.

        A lane that leads straight to another of the program's stop lines counts only if that one flows too.
        """
        flows = {lane: self._flows(lane, phase, phases, links) for lane in {each.from_lane for each in links}}
        held_up = {each.from_lane for each in links if not flows.get(each.to_lane, True)}
        return [lane for lane in _green_lanes(phase, links) if flows[lane] and lane not in held_up]

    def _flows(self, lane: int, phase: Phase, phases: list[Phase], links: list[Connection]) -> bool:
        """Return whether all a lane's links are green, and none of them is likely to hold the others up.

        A link that must give way is let off if its lane is the road's only one, or if it never has a major green and
        another link of the lane has one now.
        """
        own = [each for each in links if each.from_lane == lane]
        is_alone = len(self._map.edges[self._map.lanes[lane].edge]) == 1
        minor = [each for each in own if phase.state[each.link] != "G"]
        return all(
            phase.state[each.link] == "g" and (is_alone or (len(minor) < len(own) and _is_never_major(each, phases)))
            for each in minor
        )


def _table(kind: type[Record], rows: list[dict[str, Any]]) -> Any:
    table = kind.zeros(len(rows))
    for name in kind.dtype.names or ():
        table[name] = [row.get(name, 0) for row in rows]
    return table


def _green_lanes(phase: Phase, links: list[Connection]) -> list[int]:
    return sorted({each.from_lane for each in links if phase.state[each.link] in GREEN_LETTERS})


def _is_never_major(link: Connection, phases: list[Phase]) -> bool:
    return all(phase.state[link.link] != "G" for phase in phases)


def _colour(phase: Phase, link: int) -> int:
    return _COLOURS.get(phase.state[link : link + 1], RED)


def _letter(phase: Phase, link: int) -> dict[str, Any]:
    letter = phase.state[link : link + 1]
    return {"colour": _colour(phase, link), "is_major": letter.isupper(), "is_a_stop": letter == "s"}


def _lasting(number: int, link: int, phases: list[Phase]) -> dict[str, float]:
    """Return for how long a light stays green after a phase, and for how long it is then yellow."""
    green, yellow, is_green = 0.0, 0.0, _colour(phases[number], link) == GREEN
    is_known = _is_fixed(phases[number])
    for phase in _following(number, phases):
        if is_green and _colour(phase, link) == GREEN:
            green, is_known = green + phase.shortest, is_known and _is_fixed(phase)
        elif _colour(phase, link) == YELLOW:
            yellow, is_green = yellow + phase.shortest, False
        else:
            break
    else:
        is_known = False
    next_green = (
        _until_next_green(number, link, phases) if is_known or _colour(phases[number], link) != GREEN else math.inf
    )
    return {"green_after": green if is_known else math.inf, "yellow_after": yellow, "next_green_after": next_green}


def _until_next_green(number: int, link: int, phases: list[Phase]) -> float:
    """Return the least time from the end of a phase to the start of a green that follows a red."""
    time, has_been_red = 0.0, _colour(phases[number], link) == RED
    for phase in _following(number, phases):
        if has_been_red and _colour(phase, link) == GREEN:
            return time
        time, has_been_red = time + phase.shortest, has_been_red or _colour(phase, link) == RED
    return math.inf


def _is_fixed(phase: Phase) -> bool:
    return phase.shortest == phase.longest and len(phase.successors) == 1


def _following(number: int, phases: list[Phase]) -> Iterator[Phase]:
    """Yield a cycle's worth of the phases after one, by their first successors."""
    for _ in phases:
        number = phases[number].successors[0]
        yield phases[number]
