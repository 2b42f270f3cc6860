"""The expert among humans schedules each vehicle's next junction anew at every step.

A vehicle drives so as to pass its next gate at the time that it is booked for. Whatever that time is, the drivers' own
rule then keeps it able to stop until the junction is really free.
"""

import math
from typing import NamedTuple

import numpy as np

from cav_env.control.among_humans.booking import Gates, Turn, book_gates, new_gates
from cav_env.control.among_humans.messages import Mailboxes, new_mailboxes, receive_time, send_time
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
from cav_env.planning.coordinator import Options
from cav_env.planning.schedules.timetable import enlarged
from cav_env.planning.trajectories.arcs import Arc
from cav_env.planning.trajectories.closed_form import MOST_ARCS
from cav_env.sim.arrays import DRIVING, NOBODY, Vehicle
from cav_env.sim.drivers.driver import automated_driver
from cav_env.sim.drivers.drivers import Drivers, DriverSet, scene_at
from cav_env.sim.drivers.driving import decide
from cav_env.sim.drivers.following import acceleration_to_stop_within
from cav_env.sim.drivers.gates import STOP_SHORT
from cav_env.sim.drivers.survey import take_survey
from cav_env.sim.messages.message_log import Link
from cav_env.sim.stepping.entry import BRAKING_RESERVE
from cav_env.sim.stepping.motion import to_action
from cav_env.sim.track import Track
from cav_env.sim.traffic import Traffic
from cav_env.sim.view import View
from cav_env.utils.jit import inlined, plain_int, threaded_kernel
from cav_env.utils.records import Array, Int32, Record, writable_when_unpickled
from cav_env.world.path_table import NO_GATE, in_junction, limits_on

_LONGEST_WAIT = 60.0  # These seconds stand in for a wait whose end is not known.


class _Result(Record):
    """This is what the expert has decided for one vehicle."""

    time: float  # The vehicle is to pass its next gate at this time of the episode.
    gate: Int32  # That gate is at the start of this leg.
    flagged: bool  # Another vehicle is in its way, and makes it brake harder than it counts on.


@writable_when_unpickled
class _Expert(NamedTuple):
    """This is the expert in the form that its kernel takes."""

    gates: Gates
    pacing: Pacing
    mailboxes: Mailboxes
    arcs: Array[Arc]  # This is working space for a trajectory through one zone.
    results: Array[Array[_Result]]  # The axes of this and the next are the world and the slot.
    actions: np.ndarray


class MixedExpert(Planner):
    """This is the expert for a road with human drivers on it.

    With `by_entry`, vehicles book in the paper's order, and otherwise whoever can come first goes first. With
    `by_messages`, a vehicle does not enter a junction before a time for it has arrived over the view's channel. It
    still sees for itself whether the junction is clear.
    """

    def __init__(self, view: View, options: Options, *, by_entry: bool, by_messages: bool) -> None:
        self._view, scenario = view, view.scenario
        driver = automated_driver(scenario, BRAKING_RESERVE * view.track.expected_noise)
        driver = driver._replace(headway=driver.headway + options.margin)
        self._drivers = Drivers(scenario, view.shape, driver, driver.brake)
        self._expert = _Expert(
            gates=new_gates(view.shape[1], scenario.path_table, by_entry),
            pacing=new_pacing(scenario, view.shape, options.slack),
            mailboxes=new_mailboxes(view, by_messages),
            arcs=Arc.zeros(MOST_ARCS + 1),
            results=_Result.zeros(view.shape),
            actions=np.zeros(view.shape, np.float32),
        )

    def __call__(self) -> np.ndarray:
        view, drivers, world = self._view, self._drivers.for_kernel(), 0
        self._expert.actions[:] = 0.0
        while (world := _drive(world, view.traffic(), view.links(), view.track, drivers, self._expert)) != NOBODY:
            gates = self._expert.gates
            self._expert = self._expert._replace(gates=gates._replace(timetable=enlarged(gates.timetable)))
        return self._expert.actions.copy()

    def flagged(self) -> np.ndarray:
        return self._expert.results["flagged"]

    def targets(self, worlds: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """Only the time at a vehicle's next gate is booked. Those after it are the times of free flow from there."""
        path_table, vehicles = self._view.scenario.path_table, self._view.traffic().vehicles[worlds, slots]
        first, last = vehicles["first_leg"][:, None], path_table.leg_counts[vehicles["path"], None] - 1
        free_flow = path_table.legs["free_flow_start"][first + np.minimum(np.arange(path_table.road.most_legs), last)]
        results = self._expert.results[worlds, slots, None]
        return results["time"] + free_flow - np.take_along_axis(free_flow, results["gate"], axis=1)


@threaded_kernel
def _drive(
    first_world: int, traffic: Traffic, links: Array[Array[Link]], track: Track, drivers: DriverSet, expert: _Expert
) -> int:
    """Choose the actions from one world on. Return the first world that the timetable is too small for, or NOBODY."""
    driver = drivers.driver
    for world in range(first_world, len(traffic.clocks)):
        scene, step = scene_at(traffic, world, drivers), traffic.clocks[world].step
        take_survey(scene, driver.step_length)
        if not book_gates(expert.gates, scene, driver, track.limits):
            return world
        for slot in scene.order:
            vehicle, turn, result = scene.vehicles[slot], expert.gates.turns[slot], expert.results[world, slot]
            result.flagged = False
            if vehicle.status != DRIVING or vehicle.human:
                continue
            legs, gate, wanted = scene.legs[vehicle.first_leg :], plain_int(scene.spans[slot].gate), math.inf
            if expert.mailboxes.in_use and legs[gate].gate != NO_GATE:
                send_time(turn.time, step, world, slot, expert.mailboxes, scene)
                turn.time = receive_time(links[world, slot], step, world, slot, expert.mailboxes, scene)
                if math.isnan(turn.time):  # Until it has a time, the vehicle stays able to stop at the gate.
                    turn.time, room = math.inf, legs[gate].start - STOP_SHORT - vehicle.position
                    wanted = acceleration_to_stop_within(room, vehicle.speed, driver.counted_brake, driver.step_length)
            wanted = min(max(wanted, -driver.brake), _to_keep_time(vehicle, turn, gate, track, expert.arcs))
            paced = paced_time(vehicle, expert.pacing.paces[world, slot], expert.pacing.shares, scene, track.limits)
            wanted = min(wanted, to_keep_pace(vehicle, legs[vehicle.leg], paced, track, expert.arcs))
            decision = decide(plain_int(slot), wanted, scene, driver)
            expert.actions[world, slot] = to_action(decision.acceleration, track.rules)
            result.time = scene.time + max(min(turn.time, turn.earliest + _LONGEST_WAIT), paced)
            result.gate, result.flagged = gate, decision.forced_by != NOBODY
    return NOBODY


@inlined
def _to_keep_time(vehicle: Vehicle, turn: Turn, gate: int, track: Track, arcs: Array[Arc]) -> float:
    """Return the acceleration with which a vehicle comes to its gate at its turn's time.

    It waits only on the road just before the gate. There it solves Problem 4, or if that has no solution, it brakes
    first and then hurries.
    """
    leg, step_length = track.legs[vehicle.first_leg + vehicle.leg], track.step_length
    limits = limits_on(leg, track.limits)
    if turn.time <= turn.earliest + ON_TIME or turn.time == math.inf or vehicle.leg + 1 != gate or in_junction(leg):
        return limits.max_acceleration
    gentle = gentlest_acceleration(vehicle, leg, turn.time, track, arcs)
    if not math.isnan(gentle):
        return gentle
    braking = min(braking_time(leg.end - vehicle.position, vehicle.speed, turn.time, limits) / step_length, 1.0)
    hardest = max(limits.min_acceleration, -vehicle.speed / step_length)
    return braking * hardest + (1.0 - braking) * limits.max_acceleration
