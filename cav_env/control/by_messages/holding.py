"""How a vehicle drives until it has a schedule. The coordinator knows the rule, and so where the vehicle will be."""

import math

import numpy as np

from cav_env.control.tracking import tracking_action
from cav_env.planning.trajectories.arcs import ACCELERATION, mark_end
from cav_env.sim.arrays import DRIVING, NOBODY
from cav_env.sim.drivers.following import acceleration_to_stop_within, braking_distance
from cav_env.sim.motion import to_action, trimmed_acceleration
from cav_env.sim.track import Track
from cav_env.sim.traffic import Traffic
from cav_env.utils.jit import Record, inlined, kernel, plain_int, subroutine
from cav_env.world.gap import safe_gap

_SPARE_RUN_UP = 0.5  # m
_STRAYED = 1e-4  # m, and m/s

# What a vehicle tells the coordinator at each step at which its link is up.
REQUEST = np.dtype(
    [
        ("step", "i8"),
        *((name, "f8") for name in ("position", "speed", "leader_position", "leader_speed")),
        ("episode_count", "i8"),
        ("trip", "i4"),
        ("strayed", "?"),
    ],
    align=True,
)
PROGRESS = np.dtype(
    [("step", "i8"), ("position", "f8"), ("speed", "f8"), ("has_plan", "?"), ("strayed", "?")], align=True
)  # the first three as its last action should leave them


@inlined
def waiting_place(road: Record, track: Track) -> float:
    """On an entry road: from there a standing vehicle can still reach v_merge at the junction."""
    run_up = 0.5 * track.limits.merge_speed**2 / track.limits.max_acceleration
    return road.end - max(run_up, safe_gap(0.0, track.limits) + track.most_overhang) - _SPARE_RUN_UP


@subroutine
def _holding_action(request: Record, road: Record, track: Track) -> float:
    """Cruise, but stay able to stop at the waiting place, and behind the leader however that brakes."""
    limits, step_length, speed = track.limits, track.step_length, request.speed
    brake, keep = -limits.min_acceleration, safe_gap(speed + limits.max_acceleration * step_length, limits)
    behind = request.leader_position - road.overhang - keep - request.position
    room = min(
        waiting_place(road, track) - request.position,
        behind + braking_distance(request.leader_speed, brake, step_length),
    )
    leader_gain = max(request.leader_speed - 0.5 * brake * step_length, 0.0) * step_length
    acceleration = min(
        max(limits.merge_speed - speed, 0.0) / step_length,
        acceleration_to_stop_within(room, speed, brake, step_length),
        2.0 * (behind + leader_gain - speed * step_length) / step_length**2,
    )
    return np.float64(np.float32(to_action(max(acceleration, -brake), track.rules)))


@inlined
def _moved(action: float, position: float, speed: float, leg: int, legs: np.ndarray, track: Track) -> tuple:
    gain = track.step_length * trimmed_acceleration(action, position, speed, leg, legs, track)
    return position + track.step_length * (speed + 0.5 * gain), max(speed + gain, 0.0)


@kernel
def send_requests(
    traffic: Traffic,
    links: np.ndarray,
    due: np.ndarray,
    track: Track,
    progress: np.ndarray,
    rearmost: np.ndarray,
    sent: np.ndarray,
    holding: np.ndarray,
    straying: np.ndarray,
) -> None:
    """In the worlds that are `due`. `sent` is a ring of requests for each slot, whose oldest arrives now.

    `holding` gets the actions without a plan, and `straying` the worlds where a vehicle is known to be off its course.
    """
    ring = sent.shape[2] - 1  # the last is working space
    for index in range(len(due)):
        world = plain_int(due[index])
        clock, vehicles = traffic.clocks[world], traffic.vehicles[world]
        for slot in traffic.order[world, : clock.shown]:
            rearmost[track.legs[vehicles[slot].first_leg].lane] = NOBODY
        for slot in traffic.order[world, : clock.shown]:
            vehicle, own, request = vehicles[slot], progress[world, slot], sent[world, slot, ring]
            if vehicle.status != DRIVING:
                continue
            road = track.legs[vehicle.first_leg]
            own.strayed |= max(abs(own.position - vehicle.position), abs(own.speed - vehicle.speed)) > _STRAYED
            request.step, request.episode_count, request.trip, request.strayed = (
                clock.step,
                clock.episode_count,
                vehicle.trip,
                own.strayed,
            )
            request.position, request.speed = vehicle.position, vehicle.speed
            request.leader_position, request.leader_speed = math.inf, 0.0
            if vehicle.leg == 0:
                if rearmost[road.lane] != NOBODY:
                    leader = vehicles[rearmost[road.lane]]
                    request.leader_position, request.leader_speed = leader.position, leader.speed
                rearmost[road.lane] = slot
            if not own.has_plan:
                holding[world, slot] = _holding_action(request, road, track)
            if not links[world, slot].down:
                sent[world, slot, clock.step % ring] = request
            arrived = sent[world, slot, (clock.step + 1) % ring]
            is_news = arrived.episode_count == clock.episode_count and arrived.trip == vehicle.trip
            straying[world] |= own.step != clock.step or (is_news and arrived.strayed)


@kernel
def note_progress(traffic: Traffic, due: np.ndarray, track: Track, actions: np.ndarray, progress: np.ndarray) -> None:
    for index in range(len(due)):
        world = plain_int(due[index])
        for slot in traffic.order[world, : traffic.clocks[world].shown]:
            vehicle, own = traffic.vehicles[world, slot], progress[world, slot]
            if vehicle.status == DRIVING:
                state = (vehicle.position, vehicle.speed, vehicle.leg, track.legs[vehicle.first_leg :], track)
                own.position, own.speed = _moved(actions[world, slot], *state)
                own.step = traffic.clocks[world].step + 1


@kernel
def foresee(
    request: Record, legs: np.ndarray, ahead: np.ndarray, span: np.ndarray, track: Track, arcs: np.ndarray
) -> None:
    """Move a request on by a step for each of the arcs, which it fills. The leader follows the trajectory `ahead`."""
    for index in range(len(arcs)):
        position, speed, action = request.position, request.speed, _holding_action(request, legs[0], track)
        request.position, request.speed = _moved(action, position, speed, 0, legs, track)
        mark_end(arcs, index, request.step * track.step_length, position, speed)
        arcs[index, ACCELERATION] = (request.speed - speed) / track.step_length
        if request.leader_position < math.inf:
            leader = (request.leader_position, request.leader_speed)
            action = tracking_action(ahead, span, request.step, *leader, track, False)
            request.leader_position, request.leader_speed = _moved(action, *leader, 0, legs, track)
            if request.leader_position >= legs[0].end:
                request.leader_position, request.leader_speed = math.inf, 0.0
        request.step += 1
