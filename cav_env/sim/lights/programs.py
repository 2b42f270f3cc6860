"""A network's own traffic lights: its programs as they are, or with their greens stretched by the traffic."""

import math
from typing import NamedTuple

import numpy as np

from cav_env.baselines.human import Driven
from cav_env.sim.lights.actuation import LONGEST_GAP
from cav_env.scenarios.roads.street_map import StreetMap
from cav_env.scenarios.scenario import clock_offset
from cav_env.sim.arrays import DRIVING
from cav_env.sim.drivers.driver import Driver, driver_at_lights
from cav_env.sim.drivers.following import time_to_cover
from cav_env.sim.lights.light import GREEN, RED, SHORTEST_GREEN, YELLOW
from cav_env.sim.traffic import Traffic
from cav_env.sim.view import View
from cav_env.utils.jit import Record, inlined, kernel
from cav_env.world.limits import TIME_TOLERANCE
from cav_env.world.path_table import NO_LANE, NO_LIGHT

LONGEST_GREEN = 50.0  # s, unless the file says otherwise or its green is longer; SUMO's default
# Where a light is off, or only asks for a stop, the right of way decides as it does on a green.
_COLOURS = dict.fromkeys("GgsOo", GREEN) | dict.fromkeys("yY", YELLOW)
_PROGRAM = np.dtype([(name, "i8") for name in ("first_phase", "phases", "first_light", "lights")])
_PHASE = np.dtype([("shortest", "f8"), ("longest", "f8"), ("first_colour", "i8")])
_STATE = np.dtype([("since", "f8"), ("phase", "i8")])


class _Tables(NamedTuple):
    programs: np.ndarray
    phases: np.ndarray
    colours: np.ndarray  # of each phase's lights, end to end


class Programs(Driven):
    """The drivers are those of the view's rules."""

    def __init__(self, view: View, street_map: StreetMap, actuated: bool) -> None:
        super().__init__(view, driver_at_lights(view.scenario, view.rules), street_map.first_lights[-1])
        self._map, self._tables = street_map, _tables(street_map, actuated)
        self._states = np.zeros((view.shape[0], len(street_map.programs)), _STATE)
        self._arrivals = np.zeros(self._drivers.minds.lights.shape[1])

    def lights(self) -> np.ndarray:
        """GREEN, YELLOW or RED for the coming step, as (worlds, lights). `StreetMap.light_of` numbers them."""
        self()
        return self._colours(self._states)

    def lights_at(self, times: np.ndarray) -> np.ndarray:
        """The same at a later time for each world, if the road stays empty until then."""
        states = self._states.copy()
        for world, time in enumerate(times.tolist()):
            _advance(states[world], self._tables, time, np.full(len(self._arrivals), math.inf))
        return self._colours(states)

    def _colours(self, states: np.ndarray) -> np.ndarray:
        programs, phases, colours = self._tables
        owners = np.repeat(np.arange(len(programs)), programs["lights"])
        links = np.arange(len(owners)) - programs["first_light"][owners]
        return colours[phases["first_colour"][programs["first_phase"][owners] + states["phase"][:, owners]] + links]

    def _start(self, world: int) -> None:
        for state, program in zip(self._states[world], self._map.programs, strict=True):
            starts = np.cumsum([0.0, *(phase.duration for phase in program.phases)])
            into_cycle = (clock_offset(self._view.scenario) - program.offset) % starts[-1]
            state["phase"] = min(starts.searchsorted(into_cycle, "right"), len(program.phases)) - 1
            state["since"] = starts[state["phase"]] - into_cycle

    def _switch_lights(self, traffic: Traffic) -> None:
        drivers = self._drivers
        _switch(traffic, self._states, self._tables, drivers.legs, drivers.driver, self._arrivals, drivers.minds.lights)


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
    return _Tables(np.array(programs, _PROGRAM), np.array(phases, _PHASE), np.array(colours, np.int8))


@kernel
def _switch(
    traffic: Traffic,
    states: np.ndarray,
    tables: _Tables,
    legs: np.ndarray,
    driver: Driver,
    arrivals: np.ndarray,
    lights: np.ndarray,
) -> None:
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
def _detect(vehicle: Record, legs: np.ndarray, driver: Driver, arrivals: np.ndarray) -> None:
    """How soon a vehicle can be at the first light in its sight."""
    for leg in legs[vehicle.first_leg + vehicle.leg :]:
        if leg.lane == NO_LANE or leg.start - vehicle.position > driver.sight:
            return
        distance = leg.light_at - vehicle.position
        if leg.light != NO_LIGHT and 0.0 < distance <= driver.sight:
            time = max(time_to_cover(distance, vehicle.speed, driver.push), distance / driver.limits.max_speed)
            arrivals[leg.light] = min(arrivals[leg.light], time)
            return


@kernel
def _advance(states: np.ndarray, tables: _Tables, now: float, arrivals: np.ndarray) -> None:
    """A green that can stretch rests until someone waits at a red. It then ends at a gap, or at its longest."""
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
def _show(program: Record, state: Record, tables: _Tables, now: float, lights: np.ndarray) -> None:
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
