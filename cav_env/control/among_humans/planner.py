"""This is the planner among humans and under lights, which both `expert` and `replan` are there.

Each vehicle takes what the drivers' rule allows, so it uses any gap that is safe. It holds back only for a red, or
where looking ahead shows that everyone together gains by it. Either way it glides to its turn.
"""

import math
from typing import NamedTuple

import numpy as np

from cav_env.control.among_humans.gliding import to_keep_turn
from cav_env.control.among_humans.lookahead import Copy, Crowd, Original, copy_world, new_copy, weigh_holds
from cav_env.control.among_humans.messages import Mailboxes, new_mailboxes, receive_time, send_time
from cav_env.control.among_humans.pacing import Pacing, new_pacing, paced_time, to_keep_pace
from cav_env.control.among_humans.thrift import to_spare_fuel
from cav_env.control.among_humans.turns import Hold, work_out_turns
from cav_env.control.controller import Planner
from cav_env.planning.coordinator import Options
from cav_env.sim.arrays import NOBODY
from cav_env.sim.drivers.driver import automated_drivers, human_drivers
from cav_env.sim.drivers.drivers import Drivers, scene_at
from cav_env.sim.drivers.driving import decide
from cav_env.sim.drivers.following import acceleration_to_stop_within
from cav_env.sim.drivers.gates import STOP_SHORT
from cav_env.sim.drivers.scene import Scene, driver_of
from cav_env.sim.drivers.survey import take_survey
from cav_env.sim.messages.message_log import Link
from cav_env.sim.stepping.entry import BRAKING_RESERVE
from cav_env.sim.stepping.motion import to_action
from cav_env.sim.track import Track, leg_of, rules_on
from cav_env.sim.traffic import Traffic
from cav_env.sim.view import View
from cav_env.utils.jit import inlined, plain_int, subroutine, threaded_kernel
from cav_env.utils.records import Array, Int32, Record, writable_when_unpickled, zeros
from cav_env.utils.references import passed_by_reference
from cav_env.utils.seeding import Stream, episode_key
from cav_env.world.legs import NO_GATE, limits_on
from cav_env.world.lights import Light
from cav_env.world.lines import Lines
from cav_env.world.zone_times import fastest_over

_LONGEST_WAIT = 60.0  # These seconds stand in for a wait whose end is not known.


class _Result(Record):
    """This is what the planner has decided for one vehicle."""

    time: float  # The vehicle is to pass a boundary at this time of the episode.
    leg: Int32  # That boundary is at the start of this leg.
    flagged: bool  # Another vehicle is in its way, and makes it brake harder than it counts on.


@writable_when_unpickled
@passed_by_reference
class _Planning(NamedTuple):
    """This is the planner in the form that its kernel takes. The first two axes of each array are world and slot."""

    copy: Copy
    pacing: Pacing
    mailboxes: Mailboxes
    keys: Array[np.uint64]  # By world, each human's own gaps follow from this.
    holds: Array[Array[Hold]]
    results: Array[Array[_Result]]
    actions: np.ndarray


class _Surroundings(NamedTuple):
    traffic: Traffic
    lights: Array[Array[Light]]
    links: Array[Array[Link]]
    lines: Lines


class MixedPlanner(Planner):
    """With `by_messages`, a vehicle does not enter a junction before a time for it has arrived over the view's channel.

    It still sees for itself whether the junction is clear.
    """

    def __init__(self, view: View, options: Options, *, by_messages: bool) -> None:
        self._view, scenario, (worlds, slots) = view, view.scenario, view.shape
        drivers = automated_drivers(scenario, BRAKING_RESERVE * view.track.expected_noise)
        drivers["headway"] += options.margin
        self._drivers = Drivers(scenario, (1, slots), drivers, under_lights=scenario.lights)
        self._humans, self._episode_counts = human_drivers(scenario), np.zeros(worlds, np.int64)
        self._planning = _Planning(
            copy=new_copy(slots, view.lights.states.shape[1], scenario.path_table),
            pacing=new_pacing(scenario, view.shape, options.slack),
            mailboxes=new_mailboxes(view, by_messages),
            keys=zeros(worlds, np.uint64),
            holds=Hold.zeros(view.shape),
            results=_Result.zeros(view.shape),
            actions=np.zeros(view.shape, np.float32),
        )

    def __call__(self) -> np.ndarray:
        view, planning, traffic = self._view, self._planning, self._view.traffic()
        for world in np.flatnonzero(traffic.clocks["episode_count"] != self._episode_counts).tolist():
            planning.keys[world] = episode_key(view.episode(world), Stream.DRIVERS)
        self._episode_counts[:], planning.actions[:] = traffic.clocks["episode_count"], 0.0
        automated = self._drivers.at_lights(planning.copy.lights)
        around = _Surroundings(traffic, view.lights.states, view.links(), view.scenario.path_table.lines)
        _drive(around, view.track, Crowd(automated, automated._replace(drivers=self._humans)), planning)
        return planning.actions.copy()

    def flagged(self) -> np.ndarray:
        return self._planning.results["flagged"]

    def targets(self, worlds: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """Only the time at the end of a vehicle's road is planned. Those after it assume free flow from there."""
        path_table, vehicles = self._view.scenario.path_table, self._view.traffic().vehicles[worlds, slots]
        first, last = vehicles["first_leg"][:, None], path_table.leg_counts[vehicles["path"], None] - 1
        free_flow = path_table.legs["free_flow_start"][first + np.minimum(np.arange(path_table.road.most_legs), last)]
        results = self._planning.results[worlds, slots, None]
        return results["time"] + free_flow - np.take_along_axis(free_flow, results["leg"], axis=1)


@threaded_kernel
def _drive(around: _Surroundings, track: Track, crowd: Crowd, planning: _Planning) -> None:
    copy = planning.copy
    for world in range(len(around.traffic.clocks)):
        original = Original(around.traffic, world, around.lights[world], planning.holds[world], around.lines)
        crowd.humans.keys[0] = planning.keys[world]
        _look_at_all(original, copy, crowd, track)
        if weigh_holds(original, copy, crowd, track):
            _look_at_all(original, copy, crowd, track)
        scene = scene_at(copy.traffic, plain_int(0), crowd.automated)
        for slot in scene.order:
            planning.results[world, slot].flagged = False
            if not scene.vehicles[slot].human:
                wanted = _wanted(world, plain_int(slot), around, scene, track, planning)
                decision = decide(plain_int(slot), wanted, scene)
                rules = rules_on(leg_of(scene.vehicles[slot], track), track)
                planning.actions[world, slot] = to_action(decision.acceleration, rules)
                planning.results[world, slot].flagged = decision.forced_by != NOBODY


@subroutine
def _look_at_all(original: Original, copy: Copy, crowd: Crowd, track: Track) -> None:
    copy_world(original, plain_int(NOBODY), copy, crowd)
    scene = scene_at(copy.traffic, plain_int(0), crowd.automated)
    take_survey(scene)
    work_out_turns(copy.turns, original.holds, scene, track.limits)


@inlined
def _wanted(world: int, slot: int, around: _Surroundings, scene: Scene, track: Track, planning: _Planning) -> float:
    """Return the highest acceleration that a vehicle wants, and note the time that this leads to."""
    vehicle, turn, result = scene.vehicles[slot], planning.copy.turns[slot], planning.results[world, slot]
    legs, wanted, arcs = scene.legs[vehicle.first_leg :], math.inf, planning.copy.arcs
    gate, driver, step = legs[scene.spans[slot].gate], driver_of(vehicle, scene), around.traffic.clocks[world].step
    if planning.mailboxes.in_use and gate.gate != NO_GATE:
        send_time(turn.time if turn.is_held else 0.0, step, world, slot, planning.mailboxes, scene)
        received = receive_time(around.links[world, slot], step, world, slot, planning.mailboxes, scene)
        if math.isnan(received):  # Until it has a time, the vehicle stays able to stop at the gate.
            room = gate.line - STOP_SHORT - vehicle.position
            wanted = max(
                acceleration_to_stop_within(room, vehicle.speed, driver.counted_brake, scene.step_length), -driver.brake
            )
        turn.is_held = received > turn.earliest > 0.0
        turn.time = received if turn.is_held else turn.earliest
    paced = paced_time(vehicle, planning.pacing.paces[world, slot], planning.pacing.shares, scene, track.limits)
    road = legs[vehicle.leg]
    soonest, _ = fastest_over(road.end - vehicle.position, vehicle.speed, limits_on(road, track.limits))
    result.time = scene.time + max(soonest + min(turn.time - turn.earliest, _LONGEST_WAIT), paced)
    result.leg = vehicle.leg + 1
    if scene.under_lights:
        wanted = min(wanted, to_spare_fuel(slot, scene))
    return min(
        wanted, to_keep_turn(vehicle, turn, scene, track.limits, arcs), to_keep_pace(vehicle, road, paced, track, arcs)
    )
