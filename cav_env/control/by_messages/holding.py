"""A vehicle that has no schedule yet asks for one at every step, and meanwhile drives by the *holding* rule.

The coordinator knows that rule, so it can work out where the vehicle will be when a reply reaches it.
"""

import math
from typing import NamedTuple

import numpy as np

from cav_env.control.tracking import Span, after_step, rounded_action, tracking_action
from cav_env.planning.problem import State
from cav_env.planning.trajectories.arcs import Arc, begin_arc
from cav_env.sim.arrays import DRIVING, NOBODY
from cav_env.sim.drivers.following import acceleration_to_stop_within, braking_distance
from cav_env.sim.messages.message_log import Link
from cav_env.sim.track import Track, rules_on
from cav_env.sim.traffic import Traffic
from cav_env.utils.jit import inlined, kernel, plain_int, subroutine
from cav_env.utils.records import Array, Int32, Record, writable_when_unpickled
from cav_env.world.gap import safe_gap
from cav_env.world.legs import Leg, limits_on

_SPARE_RUN_UP = 0.5  # m
_STRAYED = 1e-4  # A vehicle has strayed if it is this many m or m/s off where its last action should have left it.


class Request(Record):
    """A vehicle sends this to the coordinator at each step at which its link is up."""

    step: int
    position: float
    speed: float
    leader_position: float  # This is infinite if the vehicle has no leader on its entry road.
    leader_speed: float
    leader_first_leg: Int32  # The leader's type has this row of the path table for the entry road.
    episode_count: int
    trip: Int32
    strayed: bool


class OnBoard(Record):
    """This is what a vehicle knows of itself. Its last action should leave it at this step, position and speed."""

    step: int
    position: float
    speed: float
    has_plan: bool
    strayed: bool


@writable_when_unpickled
class Senders(NamedTuple):
    """This is the vehicles' side of the negotiation. The first three arrays are by world and slot."""

    on_board: Array[Array[OnBoard]]
    sent: Array[Array[Array[Request]]]  # Each vehicle's requests are a ring, of which the oldest arrives now.
    holding_actions: np.ndarray  # A vehicle takes this action if it has no plan.
    request: Array[Request]  # The one element is working space.
    rearmost: Array[int]  # This is working space, for the slot of the last vehicle found in each lane.


@inlined
def waiting_place(road: Leg, track: Track) -> float:
    """Return the last position on an entry road from which a standing vehicle still reaches v_merge at the junction."""
    run_up = 0.5 * road["end_speed"] ** 2 / road["max_acceleration"]
    return road["end"] - max(run_up, road["standstill_gap"] + track.most_overhang) - _SPARE_RUN_UP


@subroutine
def _holding_action(request: Request, road: Leg, track: Track) -> float:
    """Return the action that cruises, but stays able to stop at the waiting place and behind a leader that brakes."""
    limits, step_length, speed = limits_on(road, track.limits), track.step_length, request.speed
    leaders = track.legs[request.leader_first_leg]
    brake, keep = -limits.min_acceleration, safe_gap(speed + limits.max_acceleration * step_length, limits)
    behind = request.leader_position - leaders.overhang - keep - request.position
    leader_brake = max(brake, -leaders.min_acceleration)
    room = min(
        waiting_place(road, track) - request.position,
        behind + braking_distance(request.leader_speed, leader_brake, step_length),
    )
    leader_gain = max(request.leader_speed - 0.5 * leader_brake * step_length, 0.0) * step_length
    acceleration = min(
        max(road.speed - speed, 0.0) / step_length,
        acceleration_to_stop_within(room, speed, brake, step_length),
        2.0 * (behind + leader_gain - speed * step_length) / step_length**2,
    )
    return rounded_action(max(acceleration, -brake), rules_on(road, track))


@kernel
def send_requests(
    traffic: Traffic, links: Array[Array[Link]], due: np.ndarray, track: Track, senders: Senders, straying: np.ndarray
) -> None:
    """Let each vehicle of the worlds that are `due` choose its holding action, and send a request if its link is up.

    Mark a world as `straying` if the coordinator hears that a vehicle has strayed, or if a step has been missed.
    """
    request, rearmost = senders.request[0], senders.rearmost
    for index in range(len(due)):
        world = plain_int(due[index])
        clock, vehicles = traffic.clocks[world], traffic.vehicles[world]
        for slot in traffic.order[world, : clock.shown]:
            rearmost[track.legs[vehicles[slot].first_leg].lane] = NOBODY
        for slot in traffic.order[world, : clock.shown]:
            vehicle, own, ring = vehicles[slot], senders.on_board[world, slot], senders.sent[world, slot]
            if vehicle.status != DRIVING:
                continue
            road = track.legs[vehicle.first_leg]
            own.strayed |= max(abs(own.position - vehicle.position), abs(own.speed - vehicle.speed)) > _STRAYED
            request.step, request.episode_count, request.trip = clock.step, clock.episode_count, vehicle.trip
            request.position, request.speed, request.strayed = vehicle.position, vehicle.speed, own.strayed
            request.leader_position, request.leader_speed, request.leader_first_leg = math.inf, 0.0, vehicle.first_leg
            if vehicle.leg == 0:
                if rearmost[road.lane] != NOBODY:
                    leader = vehicles[rearmost[road.lane]]
                    request.leader_position, request.leader_speed = leader.position, leader.speed
                    request.leader_first_leg = leader.first_leg
                rearmost[road.lane] = slot
            if not own.has_plan:
                senders.holding_actions[world, slot] = _holding_action(request, road, track)
            if not links[world, slot].down:
                ring[clock.step % len(ring)] = request
            arrived = ring[(clock.step + 1) % len(ring)]
            is_news = arrived.episode_count == clock.episode_count and arrived.trip == vehicle.trip
            straying[world] |= own.step != clock.step or (is_news and arrived.strayed)


@kernel
def note_actions(traffic: Traffic, due: np.ndarray, track: Track, actions: np.ndarray, senders: Senders) -> None:
    """Let each vehicle of the worlds that are `due` remember where its action should take it."""
    for index in range(len(due)):
        world = plain_int(due[index])
        for slot in traffic.order[world, : traffic.clocks[world].shown]:
            vehicle, own = traffic.vehicles[world, slot], senders.on_board[world, slot]
            if vehicle.status == DRIVING:
                action, legs = actions[world, slot], track.legs[vehicle.first_leg :]
                own.position, own.speed = after_step(action, vehicle.position, vehicle.speed, vehicle.leg, legs, track)
                own.step = traffic.clocks[world].step + 1


@kernel
def foresee(request: Request, legs: Array[Leg], ahead: Array[Arc], span: Span, track: Track, arcs: Array[Arc]) -> None:
    """Move a request on by the holding rule, one step for each of the `arcs`, and fill those with the trajectory.

    The vehicle's leader is taken to follow the `span` of the trajectory `ahead`.
    """
    for index in range(len(arcs)):
        time, position, speed = request.step * track.step_length, request.position, request.speed
        action = _holding_action(request, legs[0], track)
        request.position, request.speed = after_step(action, position, speed, 0, legs, track)
        begin_arc(arcs[index], time, position, speed)
        arcs[index].acceleration = (request.speed - speed) / track.step_length
        if request.leader_position < math.inf:
            position, speed, theirs = (
                request.leader_position,
                request.leader_speed,
                track.legs[request.leader_first_leg :],
            )
            action = tracking_action(
                ahead, span, State(time, position, speed), rules_on(theirs[0], track), track.step_length
            )
            request.leader_position, request.leader_speed = after_step(action, position, speed, 0, theirs, track)
            if request.leader_position >= legs[0].end:
                request.leader_position, request.leader_speed = math.inf, 0.0
        request.step += 1
