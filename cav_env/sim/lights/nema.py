"""This module runs a NEMA program, in which two rings of phases show at once and cross each barrier together.

A ring's green lasts its shortest time, and is then extended by its detectors up to its longest. The ring skips a phase
that nobody has called, and rests in its green while there is no other call. In a coordinated program the main greens
end only at their time in the cycle, and each other phase must end by its force-off.
"""

import math
from typing import NamedTuple

from cav_env.sim.arrays import NOBODY
from cav_env.sim.lights.detectors import Readings
from cav_env.sim.lights.program_tables import PhaseRow, ProgramRow, ProgramTables, Progress
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.utils.records import Array
from cav_env.world.lights import GREEN, Light
from cav_env.world.limits import TIME_TOLERANCE

_CHECK_EVERY = 0.5  # s


class _Moment(NamedTuple):
    """This is a program at the time of one check."""

    now: float
    in_cycle: float  # The main greens were last due to end this many seconds ago. It is 0 without coordination.
    rings: Array[Progress]
    tables: ProgramTables
    readings: Readings


@subroutine
def check_rings(program: ProgramRow, rings: Array[Progress], tables: ProgramTables, readings: Readings) -> None:
    """Move a program's two rings on at the time `next_check` of the first."""
    now = rings[0].next_check
    rings[0].next_check += _CHECK_EVERY
    in_cycle = (now - program.yields_at + TIME_TOLERANCE) % program.cycle if program.cycle > 0.0 else 0.0
    moment, at_barrier, is_called_across = _Moment(now, in_cycle, rings, tables, readings), True, False
    for number in range(2):
        ring = rings[number]
        if ring.ended < math.inf and now >= ring.next_green - TIME_TOLERANCE:
            ring.phase, ring.since, ring.ended = ring.target, now, math.inf
        is_called_across |= _first_called(program, number, plain_int(0), True, moment) != NOBODY
    for number in range(2):
        ring, is_done = rings[number], _is_done(program, number, moment)
        target = _first_called(program, number, ring.phase + 1, False, moment)
        if target == NOBODY and not is_called_across:
            target = _first_called(program, number, plain_int(0), False, moment)
        at_barrier &= is_done and target == NOBODY
        if is_done and target != NOBODY:
            _end_green(ring, target, now, tables)
    if at_barrier and is_called_across:
        for number in range(2):
            target = _first_called(program, number, plain_int(0), True, moment)
            _end_green(
                rings[number], _last_across(program, number, moment) if target == NOBODY else target, now, tables
            )
        rings[0].next_green = rings[1].next_green = max(rings[0].next_green, rings[1].next_green)


@inlined
def _rows(program: ProgramRow, number: int) -> tuple[int, int]:
    """Return the first row of a ring's phases, and the row after its main phase."""
    if number == 0:
        return plain_int(program.first_phase), plain_int(program.second_ring)
    return plain_int(program.second_ring), plain_int(program.end_phase)


@inlined
def _last_seen(phase: PhaseRow, moment: _Moment) -> float:
    seen = -math.inf
    for lane in moment.tables.phase_detectors[phase.first_detector : phase.end_detector]:
        seen = max(seen, moment.readings.lanes[lane].at_stop_bar)
    return seen


@subroutine
def _is_done(program: ProgramRow, number: int, moment: _Moment) -> bool:
    """Return whether a ring shows a green that may end now."""
    ring = moment.rings[number]
    phase, lasted = moment.tables.phases[ring.phase], moment.now - ring.since + TIME_TOLERANCE
    if ring.ended < math.inf or lasted < phase.shortest:
        return False
    if program.cycle > 0.0:
        began_last_cycle = lasted > moment.in_cycle + TIME_TOLERANCE
        if began_last_cycle or ring.phase + 1 == _rows(program, number)[1]:
            return began_last_cycle
        if moment.in_cycle >= phase.force_off:
            return True
    is_recalled = phase.max_recall and ring.target != NOBODY  # As in SUMO, the very first green was not recalled.
    return lasted >= phase.longest or (not is_recalled and moment.now - _last_seen(phase, moment) > phase.extension)


@subroutine
def _first_called(program: ProgramRow, number: int, start: int, across: bool, moment: _Moment) -> int:
    """Return a ring's first called phase from the row `start` on, on its side of the barrier or across, or NOBODY."""
    first, end = _rows(program, number)
    shown = moment.tables.phases[moment.rings[number].phase]
    for row in range(max(first, start), end):
        phase = moment.tables.phases[row]
        if row == moment.rings[number].phase or (phase.side != shown.side) != across:
            continue
        if program.cycle > 0.0 and row + 1 == end:
            return row
        fits = moment.in_cycle + shown.yellow + shown.red + phase.shortest <= phase.force_off + _CHECK_EVERY
        is_called = phase.min_recall or phase.max_recall or moment.now - _last_seen(phase, moment) <= _CHECK_EVERY
        if is_called and (fits or program.cycle == 0.0):
            return row
    return plain_int(NOBODY)


@subroutine
def _last_across(program: ProgramRow, number: int, moment: _Moment) -> int:
    """Return the phase that a ring shows across the barrier when only the other ring is called there."""
    first, end = _rows(program, number)
    last = shown = plain_int(moment.rings[number].phase)
    for row in range(first, end):
        if moment.tables.phases[row].side != moment.tables.phases[shown].side:
            last = row
    return last


@inlined
def _end_green(ring: Progress, target: int, now: float, tables: ProgramTables) -> None:
    phase = tables.phases[ring.phase]
    ring.ended, ring.target, ring.next_green = now, target, now + phase.yellow + phase.red


@subroutine
def show_rings(
    program: ProgramRow, rings: Array[Progress], tables: ProgramTables, now: float, lights: Array[Light]
) -> None:
    """Write what a program's lights show. Each shows the most that either ring allows it."""
    for link in range(program.lights):
        light, goes, may_stop_and_go = lights[program.first_light + link], False, False
        light.cycle, light.next_green, light.yellow, light.is_major, green = math.inf, math.inf, 0.0, False, 0.0
        for number in range(2):
            ring, phase = rings[number], tables.phases[rings[number].phase]
            letter = tables.letters[phase.first_letter + link]
            if letter.is_a_stop:
                may_stop_and_go = True
            elif letter.colour == GREEN and ring.ended == math.inf:
                goes, light.is_major = True, light.is_major | letter.is_major
            elif letter.colour == GREEN:
                light.yellow = max(light.yellow, ring.ended + phase.yellow - now)
                if ring.ended + phase.notice > now:
                    green, light.is_major = (
                        max(green, ring.ended + phase.notice - now),
                        light.is_major | letter.is_major,
                    )
        light.is_a_stop = may_stop_and_go and not goes and light.yellow == 0.0
        light.start, light.green = now, math.inf if goes or light.is_a_stop else green
        light.yellow -= green
