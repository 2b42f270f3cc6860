"""A road network's own traffic lights run its programs, from the time at which SUMO would start them."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from cav_env.scenarios.roads.light_programs import NEMA, STATIC, Program
from cav_env.scenarios.roads.street_map import StreetMap
from cav_env.scenarios.scenario import Scenario, clock_offset, light_programs, simulation_begin
from cav_env.sim.arrays import DRIVING, NOBODY
from cav_env.sim.drivers.driver import Driver
from cav_env.sim.lights.detectors import LaneReading, LightReading, Loss, Readings, Sensing, forget_vehicles, sense
from cav_env.sim.lights.lights import Forecast, Lights
from cav_env.sim.lights.nema import check_rings, show_rings
from cav_env.sim.lights.phase_order import check_phase, show_phase
from cav_env.sim.lights.program_tables import (
    ProgramTables,
    Progress,
    program_tables,
    timed_phases,
    with_stretching_greens,
)
from cav_env.sim.traffic import Traffic
from cav_env.utils.jit import kernel, subroutine
from cav_env.utils.records import Array, writable_when_unpickled, zeros
from cav_env.utils.seeding import EpisodeName
from cav_env.world.lights import Light, colour_at
from cav_env.world.limits import TIME_TOLERANCE

_LONGEST_WAIT = 3600.0  # A light that stays red for more seconds than this is taken to stay red for ever.


@writable_when_unpickled
class _State(NamedTuple):
    """The first axis of each array is the world."""

    progress: Array[Array[Array[Progress]]]  # (worlds, programs, 2), of which only a NEMA program uses the second
    lanes: Array[Array[LaneReading]]
    lights: Array[Array[LightReading]]
    losses: Array[Array[Loss]]  # The second axis is the slot.
    times: Array[float]  # The lights have been brought up to this time.


class ProgramLights(Lights):
    """`shape` is (worlds, slots). With `actuated`, the greens of static programs stretch with the traffic too."""

    def __init__(
        self, scenario: Scenario, street_map: StreetMap, shape: tuple[int, int], drivers: Array[Driver], actuated: bool
    ) -> None:
        worlds, lights = shape[0], street_map.first_lights[-1]
        super().__init__(worlds, lights)
        programs = [with_stretching_greens(each) if actuated else each for each in light_programs(scenario)]
        begin = simulation_begin(scenario) - clock_offset(scenario)
        starts = [begin if each.offset is None else each.offset - clock_offset(scenario) for each in programs]
        self._tables = tables = program_tables(programs, street_map, starts)
        self._first = Progress.zeros((len(programs), 2))
        for program, row, rings, start in zip(programs, tables.programs, self._first, starts, strict=True):
            # A plain cycle has always been running, so it shows before the files' time begins too.
            is_plain = program.kind == STATIC and not any(phase.successors for phase in program.phases)
            first = min(begin, 0.0) if is_plain else begin
            _begin(program, row, tables.phases, rings, first, first - start)
        cycles = (sum(min(phase.longest, _LONGEST_WAIT) for phase in timed_phases(each)) for each in programs)
        self.longest_wait = min(max(cycles, default=0.0), _LONGEST_WAIT)

        senses = any(each.kind != STATIC for each in programs)
        farthest = max(
            drivers["sight"].max(), *(tables.detectors[name].max() for name in ("loop", "stop_bar", "reach"))
        )
        table = scenario.path_table
        self._sensing = Sensing(table.legs, table.signs, tables.detectors, drivers, float(farthest) * senses)
        readings = (
            LaneReading.zeros((worlds, len(street_map.lanes) * senses)),
            LightReading.zeros((worlds, lights * senses)),
        )
        self._state = _State(Progress.zeros((worlds, *self._first.shape)), *readings, Loss.zeros(shape), zeros(worlds))

    def forecast(self, world: int) -> Forecast:
        return functools.partial(self._colours_at, _State._make(each[world : world + 1].copy() for each in self._state))

    def _colours_at(self, state: _State, time: float) -> np.ndarray:
        state, lights = _State._make(each.copy() for each in state), Light.zeros(self.states.shape[1])
        colours: Any = np.zeros(len(lights), np.int8)
        _foresee(state, self._tables, max(time, state.times[0]), lights, colours)
        return colours

    def _start(self, world: int, episode: EpisodeName) -> None:
        state = self._state
        state.progress[world], state.times[world], state.losses["trip"][world] = self._first, -math.inf, NOBODY
        state.lanes["at_loop"][world] = state.lanes["at_stop_bar"][world] = -math.inf
        state.lights["arrives_in"][world] = math.inf

    def _switch(self, traffic: Traffic) -> None:
        _switch(traffic, self._state, self._tables, self._sensing, self.states)


def _begin(program: Program, row: Any, phases: Any, rings: np.ndarray, begin: float, since_offset: float) -> None:
    """Put a program into the state that it has at the time `begin`.

    As in SUMO, the offset picks the phase as if the phases came in their listed order and took their `duration`.
    """
    rings["since"], rings["ended"], rings["next_check"] = begin, math.inf, begin
    if program.kind == NEMA:
        rings["phase"], rings["target"] = (row["second_ring"] - 1, row["end_phase"] - 1), NOBODY
        return
    starts = np.cumsum([0.0, *(phase.duration for phase in program.phases)])
    into_cycle = (since_offset + TIME_TOLERANCE) % starts[-1] - TIME_TOLERANCE
    number = min(int(starts.searchsorted(into_cycle + TIME_TOLERANCE, "right")), len(program.phases)) - 1
    rings["phase"] = row["first_phase"] + number
    if program.kind == STATIC:
        rings["since"] -= into_cycle - starts[number]
    rings["next_check"] = rings["since"] + phases[row["first_phase"] + number]["shortest"]


@kernel
def _switch(
    traffic: Traffic, state: _State, tables: ProgramTables, sensing: Sensing, lights: Array[Array[Light]]
) -> None:
    """Move each world's programs on to its present time, and write what their lights show."""
    step_length = sensing.drivers[0].step_length
    for world in range(len(state.times)):
        now, readings = traffic.clocks[world].step * step_length, Readings(state.lanes[world], state.lights[world])
        if now == state.times[world]:
            continue
        state.times[world] = now
        forget_vehicles(readings)
        _advance(state.progress[world], tables, now - step_length, readings)  # The road was empty until then.
        for slot in traffic.order[world, : traffic.clocks[world].shown * (sensing.farthest > 0.0)]:
            if traffic.vehicles[world, slot].status == DRIVING:
                sense(traffic.vehicles[world, slot], state.losses[world, slot], now, sensing, readings)
        _advance(state.progress[world], tables, now, readings)
        _show(state.progress[world], tables, now, lights[world])


@kernel
def _foresee(state: _State, tables: ProgramTables, time: float, lights: Array[Light], colours: Array[int]) -> None:
    """Write the colours that the lights of the first world show at a time, if its road is empty until then."""
    readings = Readings(state.lanes[0], state.lights[0])
    forget_vehicles(readings)
    _advance(state.progress[0], tables, time, readings)
    _show(state.progress[0], tables, time, lights)
    for index in range(len(lights)):
        colours[index] = colour_at(lights[index], time)


@subroutine
def _advance(progress: Array[Array[Progress]], tables: ProgramTables, now: float, readings: Readings) -> None:
    for index in range(len(progress)):
        program, rings = tables.programs[index], progress[index]
        while rings[0].next_check <= now + TIME_TOLERANCE:
            if program.kind == NEMA:
                check_rings(program, rings, tables, readings)
            else:
                check_phase(program, rings[0], tables, readings)


@subroutine
def _show(progress: Array[Array[Progress]], tables: ProgramTables, now: float, lights: Array[Light]) -> None:
    for index in range(len(progress)):
        if tables.programs[index].kind == NEMA:
            show_rings(tables.programs[index], progress[index], tables, now, lights)
        else:
            show_phase(tables.programs[index], progress[index, 0], tables, now, lights)
