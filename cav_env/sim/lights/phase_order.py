"""This module runs the programs that show one phase at a time: static, actuated, delay-based and gap-out ones.

The rules of the first three are those that SUMO documents for its programs of the same types.
"""

import math

from cav_env.scenarios.roads.light_programs import ACTUATED, DELAY_BASED
from cav_env.sim.lights.detectors import Readings
from cav_env.sim.lights.program_tables import GAP_OUT, PhaseRow, ProgramRow, ProgramTables, Progress
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.utils.records import Array
from cav_env.world.lights import GREEN, RED, Light
from cav_env.world.limits import TIME_TOLERANCE

_CHECK_EVERY = 1.0  # A green that can stretch is looked at again after this many seconds.


@subroutine
def check_phase(program: ProgramRow, state: Progress, tables: ProgramTables, readings: Readings) -> None:
    """Decide at the time `next_check` whether a program's phase goes on, and start the next phase if it does not."""
    phase, now = tables.phases[state.phase], state.next_check
    left = phase.longest - (now - state.since)
    if phase.is_green and _goes_on(program, state, left, tables, readings):
        state.next_check += min(_CHECK_EVERY, left) if left > TIME_TOLERANCE else _CHECK_EVERY
    else:
        state.phase, state.since = _successor(program, phase, tables, readings), now
        state.next_check = now + tables.phases[state.phase].shortest


@inlined
def _goes_on(program: ProgramRow, state: Progress, left: float, tables: ProgramTables, readings: Readings) -> bool:
    """Return whether a green that has had its shortest time goes on. It is `left` seconds short of its longest."""
    phase, has_time = tables.phases[state.phase], left > TIME_TOLERANCE
    lanes = tables.phase_detectors[phase.first_detector : phase.end_detector]
    if program.kind == ACTUATED:
        for lane in lanes:
            if has_time and state.next_check - readings.lanes[lane].at_loop < program.longest_gap:
                return True
    if phase.shortest == phase.longest or program.kind == ACTUATED:
        return False
    gap, is_called, is_approached = math.inf, False, False
    for link in range(program.lights):
        light = readings.lights[program.first_light + link]
        if tables.letters[phase.first_letter + link].colour == GREEN:
            gap = min(gap, light.arrives_in)
        else:
            is_called, is_approached = is_called | (light.arrives_in < math.inf), is_approached | light.is_approached
    if program.kind == GAP_OUT:
        return not is_called or (has_time and gap <= program.longest_gap)
    for lane in lanes:
        if readings.lanes[lane].delayed_in <= left:
            return True
    return program.kind == DELAY_BASED and has_time and not is_approached


@inlined
def _successor(program: ProgramRow, phase: PhaseRow, tables: ProgramTables, readings: Readings) -> int:
    """Return the successor that leads to a green for whoever has waited longest, or else the first."""
    chosen, oldest = plain_int(tables.successors[phase.first_successor]), math.inf
    for place in range(phase.successors * (phase.successors > 1)):
        candidate = target = plain_int(tables.successors[phase.first_successor + place])
        for _ in range(program.end_phase - program.first_phase):
            if not tables.phases[target].is_green:
                target = plain_int(tables.successors[tables.phases[target].first_successor])
        for link in range(program.lights):
            waits = tables.letters[phase.first_letter + link].colour == RED
            served = tables.letters[tables.phases[target].first_letter + link].colour == GREEN
            if waits and served and readings.lights[program.first_light + link].called_since < oldest:
                chosen, oldest = candidate, readings.lights[program.first_light + link].called_since
    return chosen


@subroutine
def show_phase(program: ProgramRow, state: Progress, tables: ProgramTables, now: float, lights: Array[Light]) -> None:
    """Write what a program's lights show, with the end of each green and yellow as far as that is known."""
    phase = tables.phases[state.phase]
    left = state.since + phase.shortest - now
    for link in range(program.lights):
        light, letter = lights[program.first_light + link], tables.letters[phase.first_letter + link]
        light.start, light.cycle = math.inf if letter.colour == RED else now, math.inf
        light.green = left + letter.green_after if letter.colour == GREEN else 0.0
        light.yellow = letter.yellow_after + (0.0 if letter.colour == GREEN else left)
        light.next_green = now + max(left, 0.0) + letter.next_green_after
        light.is_major, light.is_a_stop = letter.is_major, letter.is_a_stop
