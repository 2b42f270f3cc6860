"""Every vehicle's true state in the map's coordinates, as the view shows it to users."""

import math

import numpy as np

from cav_env.sim.arrays import NOBODY, is_on_the_road
from cav_env.sim.track import Track, leg_of
from cav_env.sim.traffic import Traffic
from cav_env.utils.jit import kernel, plain_int
from cav_env.utils.records import Array, Record
from cav_env.world.lines import Lines, pose_at


class VehicleState(Record):
    """An empty slot is zero throughout, but for its `id` and `path`, which are NOBODY."""

    present: bool
    id: int
    x: float  # This and `y` are the middle of the vehicle's front.
    y: float
    heading: float  # This is in radians, anticlockwise from east.
    speed: float
    acceleration: float
    length: float
    width: float
    human: bool
    path: int
    position: float


def empty_slots(shape: tuple[int, int]) -> Array[Array[VehicleState]]:
    states = VehicleState.zeros(shape)
    states["id"] = states["path"] = NOBODY
    return states


@kernel
def write_states(
    traffic: Traffic, track: Track, lines: Lines, rows: np.ndarray, states: Array[Array[VehicleState]]
) -> None:
    """Write the vehicles of each world into the empty slots of its row of `states`, unless that row is NOBODY."""
    for world in range(len(rows)):
        if rows[world] == NOBODY:
            continue
        for slot in traffic.order[world][: traffic.clocks[world].shown]:
            vehicle, state = traffic.vehicles[world][slot], states[plain_int(rows[world])][slot]
            if is_on_the_road(vehicle):
                pose = pose_at(lines, plain_int(vehicle.path), vehicle.position)
                state.present, state.id, state.human = True, vehicle.trip, vehicle.human
                state.x, state.y, state.heading = pose.x, pose.y, math.atan2(pose.north, pose.east)
                state.speed, state.acceleration = vehicle.speed, vehicle.acceleration
                state.length, state.width = (
                    leg_of(vehicle, track).vehicle_length,
                    track.types[leg_of(vehicle, track).type].width,
                )
                state.path, state.position = vehicle.path, vehicle.position
