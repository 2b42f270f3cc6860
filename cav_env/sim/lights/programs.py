"""A road network's own traffic lights run its programs as they are, or with their greens stretched by the traffic."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from cav_env.scenarios.roads.street_map import StreetMap
from cav_env.scenarios.scenario import Scenario, clock_offset
from cav_env.sim.arrays import DRIVING, Vehicle
from cav_env.sim.drivers.driver import Driver
from cav_env.sim.drivers.following import time_to_cover
from cav_env.sim.drivers.gates import GatedLeg, gated_legs
from cav_env.sim.lights.actuation import LONGEST_GAP
from cav_env.sim.lights.lights import Forecast, Lights
from cav_env.sim.traffic import Traffic
from cav_env.utils.jit import inlined, kernel
from cav_env.utils.records import Array, Record, zeros
from cav_env.utils.seeding import EpisodeName
from cav_env.world.lights import GREEN, RED, SHORTEST_GREEN, YELLOW, Light
from cav_env.world.limits import TIME_TOLERANCE, VEHICLE_LENGTH
from cav_env.world.path_table import NO_LANE, NO_LIGHT

LONGEST_GREEN = 50.0  # This is SUMO's default, in seconds. The file may say otherwise, or have a longer green.
# Where a light is off, or only asks for a stop, the right of way decides as it does on a green.
_COLOURS = dict.fromkeys("GgsOo", GREEN) | dict.fromkeys("yY", YELLOW)


class _Program(Record):
    """A program's phases and its lights are each consecutive in their tables."""

    first_phase: int
    phases: int
    first_light: int
    lights: int


class _Phase(Record):
    shortest: float
    longest: float
    first_colour: int


class _Progress(Record):
    """A program has been in this phase since this time."""

    since: float
    phase: int


class _Tables(NamedTuple):
    programs: Array[_Program]
    phases: Array[_Phase]
    colours: Array[int]  # These are the colours of each phase's lights, end to end.


class _Detectors(NamedTuple):
    legs: Array[GatedLeg]
    driver: Driver
    arrivals: Array[float]  # By light, the next vehicle of the world at hand can be there in so many seconds.


class ProgramLights(Lights):
    """Each link of each program is one light, which `StreetMap.light_of` numbers."""

    def __init__(self, scenario: Scenario, street_map: StreetMap, worlds: int, driver: Driver, actuated: bool) -> None:
        super().__init__(worlds, street_map.first_lights[-1])
        self._programs, self._clock_offset = street_map.programs, clock_offset(scenario)
        self._tables, self._driver = _tables(street_map, actuated), driver
        self._legs = gated_legs(scenario.path_table, VEHICLE_LENGTH + driver.jam_gap, True)
        self._progress = _Progress.zeros((worlds, len(street_map.programs)))

    def forecast(self, world: int) -> Forecast:
        return functools.partial(self._colours_at, self._progress[world].copy(), self._times[world])

    def _colours_at(self, progress: Array[_Progress], now: float, time: float) -> np.ndarray:
        programs, phases, colours = self._tables
        if time > now:
            progress, nobody = progress.copy(), zeros(self.states.shape[1]) + math.inf
            _advance(progress, self._tables, time, nobody)
        owners = np.repeat(np.arange(len(programs)), programs["lights"])
        links = np.arange(len(owners)) - programs["first_light"][owners]
        return colours[phases["first_colour"][programs["first_phase"][owners] + progress["phase"][owners]] + links]

    def _start(self, world: int, episode: EpisodeName) -> None:
        for progress, program in zip(self._progress[world], self._programs, strict=True):
            starts = np.cumsum([0.0, *(phase.duration for phase in program.phases)])
            into_cycle = (self._clock_offset - program.offset) % starts[-1]
            progress["phase"] = min(starts.searchsorted(into_cycle, "right"), len(program.phases)) - 1
            progress["since"] = starts[progress["phase"]] - into_cycle

    def _switch(self, traffic: Traffic) -> None:
        self._times = traffic.clocks["step"] * self._driver.step_length
        detectors = _Detectors(self._legs, self._driver, zeros(self.states.shape[1]))
        _switch(traffic, self._progress, self._tables, detectors, self.states)


def _tables(street_map: StreetMap, actuated: bool) -> _Tables:
    programs, phases, colours = [], list[tuple[float, float, int]](), list[int]()
    for program, first, end in zip(
        street_map.programs, street_map.first_lights, street_map.first_lights[1:], strict=False
    ):
        programs.append((len(phases), len(program.phases), first, end - first))
        for state, duration, shortest, longest in program.phases:
            shown = [_COLOURS.get(letter, RED) for letter in state.ljust(end - first, "r")[: end - first]]
            if not actuated or YELLOW in shown or GREEN not in shown:
                shortest = longest = duration
            elif shortest == longest:
                shortest, longest = min(duration, SHORTEST_GREEN), max(duration, LONGEST_GREEN)
            phases.append((max(shortest, TIME_TOLERANCE), longest, len(colours)))
            colours += shown
    arrays: Any = np.array(programs, _Program.dtype), np.array(phases, _Phase.dtype), np.array(colours, np.int8)
    return _Tables(*arrays)


@kernel
def _switch(
    traffic: Traffic,
    states: Array[Array[_Progress]],
    tables: _Tables,
    detectors: _Detectors,
    lights: Array[Array[Light]],
) -> None:
    """Move each world's programs on to its present time, and write what their lights show."""
    legs, driver, arrivals = detectors
    for world in range(len(states)):
        now = traffic.clocks[world].step * driver.step_length
        for light in range(len(arrivals)):
            arrivals[light] = math.inf
        for slot in traffic.order[world, : traffic.clocks[world].shown]:
            if traffic.vehicles[world, slot].status == DRIVING:
                _detect(traffic.vehicles[world, slot], legs, driver, arrivals)
        _advance(states[world], tables, now, arrivals)
        for index in range(len(tables.programs)):
            _show(tables.programs[index], states[world, index], tables, now, lights[world])


@inlined
def _detect(vehicle: Vehicle, legs: Array[GatedLeg], driver: Driver, arrivals: Array[float]) -> None:
    """Note how soon a vehicle can be at the first light in its sight."""
    for leg in legs[vehicle.first_leg + vehicle.leg :]:
        if leg.lane == NO_LANE or leg.start - vehicle.position > driver.sight:
            return
        distance = leg.light_at - vehicle.position
        if leg.light != NO_LIGHT and 0.0 < distance <= driver.sight:
            time = max(time_to_cover(distance, vehicle.speed, driver.push), distance / driver.limits.max_speed)
            arrivals[leg.light] = min(arrivals[leg.light], time)
            return


@kernel
def _advance(states: Array[_Progress], tables: _Tables, now: float, arrivals: Array[float]) -> None:
    """Move one world's programs through their phases, up to the time `now`.

    A green that can stretch rests until someone waits at a red. It then ends at a gap, or at its longest.
    """
    for index in range(len(states)):
        program, state = tables.programs[index], states[index]
        while True:
            phase, gap, called = tables.phases[program.first_phase + state.phase], math.inf, False
            if now - state.since < phase.shortest - TIME_TOLERANCE:
                break
            if phase.shortest < phase.longest:
                for link in range(program.lights):
                    arrival = arrivals[program.first_light + link]
                    if tables.colours[phase.first_colour + link] == GREEN:
                        gap = min(gap, arrival)
                    else:
                        called |= arrival < math.inf
                if not called or (gap <= LONGEST_GAP and now - state.since < phase.longest):
                    break
            state.since = now if phase.shortest < phase.longest else state.since + phase.shortest
            state.phase = (state.phase + 1) % program.phases


@inlined
def _show(program: _Program, state: _Progress, tables: _Tables, now: float, lights: Array[Light]) -> None:
    """Write a program's present colours as lights whose next green is not planned."""
    for link in range(program.lights):
        light, yellow_ends = lights[program.first_light + link], state.since
        colour = tables.colours[tables.phases[program.first_phase + state.phase].first_colour + link]
        for later in range(program.phases * (colour == YELLOW)):
            phase = tables.phases[program.first_phase + (state.phase + later) % program.phases]
            if tables.colours[phase.first_colour + link] != YELLOW:
                break
            yellow_ends += phase.shortest
        light.start, light.cycle = math.inf if colour == RED else now, math.inf
        light.green, light.yellow = math.inf if colour == GREEN else 0.0, yellow_ends - now
