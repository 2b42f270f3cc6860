"""The expert among humans: it schedules anew at every step, and never gives up its way to stop too soon."""

import math

import numpy as np

from cav_env.control.among_humans.booking import Timetable, fill_timetable, new_timetable
from cav_env.control.among_humans.messages import Schedules, new_schedules, time_received
from cav_env.control.among_humans.pacing import (
    ON_TIME,
    Pacing,
    gentlest_acceleration,
    new_pacing,
    paced_time,
    to_keep_pace,
)
from cav_env.control.backup.braking import braking_time
from cav_env.control.controller import Planner
from cav_env.planning.trajectories.arcs import ARC_WIDTH
from cav_env.planning.trajectories.closed_form import MOST_ARCS
from cav_env.sim.arrays import DRIVING, NOBODY
from cav_env.sim.drivers.driver import automated_driver
from cav_env.sim.drivers.drivers import Drivers, DriverSet, scene_at
from cav_env.sim.drivers.driving import decide
from cav_env.sim.drivers.following import acceleration_to_stop_within
from cav_env.sim.drivers.gates import STOP_SHORT
from cav_env.sim.drivers.survey import Scene, take_survey
from cav_env.sim.entry import BRAKING_RESERVE
from cav_env.sim.motion import to_action
from cav_env.sim.track import Track
from cav_env.sim.traffic import Traffic
from cav_env.sim.view import View
from cav_env.utils.jit import Record, inlined, kernel, plain_int
from cav_env.world.path_table import NO_GATE, in_junction, limits_on

_LONGEST_WAIT = 60.0  # s; stands for one whose end is not known


class MixedExpert(Planner):
    """`by_entry` takes the vehicles in the paper's order. Otherwise whoever can come first goes first.

    `by_messages`, a vehicle waits for its time at each junction. Whether that is clear it still sees for itself.
    """

    def __init__(
        self, view: View, margin: float = 0.0, slack: float = 0.0, by_entry: bool = True, by_messages: bool = False
    ) -> None:
        self._view, self._by_entry, scenario = view, by_entry, view.scenario
        driver = automated_driver(scenario, BRAKING_RESERVE * view.track.expected_noise)
        self._drivers = Drivers(scenario, view.shape, driver._replace(headway=driver.headway + margin), driver.brake)
        legs_held = len(self._drivers.surveys[0].holders.occupants) // view.shape[1] + int(
            self._drivers.legs["cells"].max()
        )
        self._timetable = new_timetable(view.shape[1], scenario.path_table.lane_count, legs_held)
        self._pacing = new_pacing(scenario, view.shape, slack)
        self._schedules = new_schedules(view, by_messages)
        self._arcs = np.zeros((MOST_ARCS + 1, ARC_WIDTH))
        self._times = np.zeros(view.shape)  # at the next gate,
        self._gates = np.zeros(view.shape, np.int64)  # and which leg that is
        self._flagged = np.zeros(view.shape, bool)  # at the last call, another was in the vehicle's way

    def __call__(self) -> np.ndarray:
        actions = np.zeros(self._view.shape, np.float32)
        results = (actions, self._times, self._gates, self._flagged)
        working = (self._timetable, self._pacing, self._schedules, self._view.links(), self._arcs, self._by_entry)
        given: tuple = (self._view.traffic(), self._view.track, self._drivers.for_kernel(), *working, *results)
        _drive(*given)
        return actions

    def flagged(self) -> np.ndarray:
        return self._flagged

    def targets(self, worlds: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """(vehicles, legs): as of the last call, the time at the next junction, and free flow on from there."""
        path_table, vehicles = self._view.scenario.path_table, self._view.traffic().vehicles[worlds, slots]
        first, last = vehicles["first_leg"][:, None], path_table.leg_counts[vehicles["path"], None] - 1
        free_flow = path_table.legs["free_flow_start"][first + np.minimum(np.arange(path_table.road.most_legs), last)]
        at_gate = np.take_along_axis(free_flow, self._gates[worlds, slots, None], axis=1)
        return self._times[worlds, slots, None] + free_flow - at_gate


@kernel
def _drive(
    traffic: Traffic,
    track: Track,
    drivers: DriverSet,
    timetable: Timetable,
    pacing: Pacing,
    schedules: Schedules,
    links: np.ndarray,
    arcs: np.ndarray,
    by_entry: bool,
    actions: np.ndarray,
    times: np.ndarray,
    gates: np.ndarray,
    flagged: np.ndarray,
) -> None:
    driver, legs = drivers.driver, drivers.legs
    for world in range(len(traffic.clocks)):
        scene = scene_at(traffic, world, drivers)
        take_survey(scene, driver.step_length)
        fill_timetable(timetable, scene, driver, track.limits, by_entry)
        for slot in scene.order:
            vehicle, turn = scene.vehicles[slot], timetable.turns[slot]
            flagged[world, slot] = False
            if vehicle.status == DRIVING and not vehicle.human:
                gate, wanted = plain_int(scene.spans[slot].gate), math.inf
                if len(schedules.sent) and legs[vehicle.first_leg + gate].gate != NO_GATE:
                    step, down = traffic.clocks[world].step, links[world, slot].down
                    time = time_received(world, slot, turn.time, step, down, schedules, scene)
                    turn.time = math.inf if math.isnan(time) else time
                    if math.isnan(time):
                        room = legs[vehicle.first_leg + gate].start - STOP_SHORT - vehicle.position
                        wanted = acceleration_to_stop_within(
                            room, vehicle.speed, driver.counted_brake, driver.step_length
                        )
                wanted = min(max(wanted, -driver.brake), _to_keep_time(vehicle, turn, gate, scene, track, arcs))
                paced = paced_time(vehicle, pacing.paces[world, slot], pacing.shares, scene, track.limits)
                wanted = min(wanted, to_keep_pace(vehicle, legs[vehicle.first_leg + vehicle.leg], paced, track, arcs))
                acceleration, in_the_way = decide(plain_int(slot), wanted, scene, driver)
                actions[world, slot], flagged[world, slot] = to_action(acceleration, track.rules), in_the_way != NOBODY
                gates[world, slot] = scene.spans[slot].gate
                times[world, slot] = scene.time + max(min(turn.time, turn.earliest + _LONGEST_WAIT), paced)


@inlined
def _to_keep_time(vehicle: Record, turn: Record, gate: int, scene: Scene, track: Track, arcs: np.ndarray) -> float:
    """Problem 4 on the road before the gate; or, where that has no solution, braking first and then hurrying."""
    leg, step_length = scene.legs[vehicle.first_leg + vehicle.leg], track.step_length
    limits = limits_on(leg, track.limits)
    if turn.time <= turn.earliest + ON_TIME or turn.time == math.inf or vehicle.leg + 1 != gate or in_junction(leg):
        return limits.max_acceleration
    gentle = gentlest_acceleration(vehicle, leg, turn.time, track, arcs)
    if not math.isnan(gentle):
        return gentle
    braking = min(braking_time(leg.end - vehicle.position, vehicle.speed, turn.time, limits) / step_length, 1.0)
    return (
        braking * max(limits.min_acceleration, -vehicle.speed / step_length) + (1.0 - braking) * limits.max_acceleration
    )
