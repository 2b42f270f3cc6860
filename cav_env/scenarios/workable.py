"""Refusing roads on which no policy could keep the rules."""

import contextlib
import math
import warnings
from collections.abc import Iterator

from cav_env.scenarios.demand import Demand, Listed
from cav_env.scenarios.roads.road_network import RoadNetwork
from cav_env.utils.errors import InputError
from cav_env.world.corridor import CELL_LENGTH, Corridor
from cav_env.world.gap import safe_gap
from cav_env.world.kinematics import stopping_distance, travel_time
from cav_env.world.limits import HEADWAY_TOLERANCE, LONGEST_STEP, REFERENCE_LENGTH, Limits
from cav_env.world.rules import FORCED_BRAKING, ORDINARY_BRAKING
from cav_env.world.vehicle_types import VehicleType, limits_of
from cav_env.world.zone_times import clearing_time

_ROOM_TO_WAIT, _ROOM_ON_A_LINK = 5.0, 2.0  # m


def check_workable(road: Corridor, limits: Limits, demand: Demand, step_length: float) -> None:
    _check_headway(limits)
    for each in road.types:
        with _naming(each, road):
            _check_approach(road, limits_of(each, limits), demand, step_length)
            if (link := min(road.link_lengths, default=math.inf)) < each.length + _ROOM_ON_A_LINK:
                needed = math.ceil(each.length + _ROOM_ON_A_LINK)
                raise InputError(f"road.link_length {link:g} m is too short to wait on; {needed} m would do")


def check_step_headway(limits: Limits) -> None:
    """On a network, each two vehicles have the headway that their sizes and speeds need, so any other will do."""
    if limits.headway < LONGEST_STEP:
        raise InputError(
            f"limits.headway {limits.headway:g} s is too short for the simulator's steps; {LONGEST_STEP:g} s would do"
        )


@contextlib.contextmanager
def _naming(vehicle_type: VehicleType, road: Corridor) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"type {vehicle_type.name!r}: {error}" if len(road.types) > 1 else str(error)) from None


def check_mixable(road: Corridor | RoadNetwork, limits: Limits, demand: object, step_length: float) -> None:
    """Among humans, every vehicle must be able to stop for one, and each human to stop at its first junction."""
    if -limits.min_acceleration < FORCED_BRAKING:
        raise InputError(
            f"an automated_share below 1 needs limits.min_acceleration of {-FORCED_BRAKING:g} m/s² or harder, not "
            f"{limits.min_acceleration:g}, with which a vehicle takes "
            f"{stopping_distance(limits.merge_speed, limits):.0f} m to stop for a person; "
            "the scenario 'urban' has limits that do"
        )
    if isinstance(road, RoadNetwork) or not isinstance(demand, Demand):  # A network's approaches are long enough.
        return
    for own in (limits_of(each, limits) for each in road.types):
        fastest, brake = _fastest_entry(demand, own), min(ORDINARY_BRAKING, -own.min_acceleration)
        if road.approach_length < (needed := fastest * (step_length + 0.5 * fastest / brake) + _ROOM_TO_WAIT):
            raise InputError(
                f"a human who enters at {fastest:g} m/s could not stop before the first junction; "
                f"road.approach_length = {math.ceil(needed)} would do"
            )


def _fastest_entry(demand: Demand, limits: Limits) -> float:
    return min(
        float(demand.arrivals.speed.max()) if isinstance(demand, Listed) else demand.entry_speed[1], limits.max_speed
    )


def gap_headway(limits: Limits) -> float:
    """The shortest headway that keeps the rear-end gap at a boundary, however the leader brakes (Lemma 4, eq. 91)."""
    return _braking_time(safe_gap(limits.merge_speed, limits), limits)


def clearing_headway(limits: Limits) -> float:
    """The shortest headway in which a vehicle clears a cell, if it passes both boundaries at v_merge."""
    return clearing_time(CELL_LENGTH, REFERENCE_LENGTH, limits.merge_speed, 0.0, limits) + HEADWAY_TOLERANCE


def _braking_time(distance: float, limits: Limits) -> float:
    if stopping_distance(limits.merge_speed, limits) < distance:
        return math.inf
    return travel_time(distance, limits.merge_speed, limits.min_acceleration)


def _check_headway(limits: Limits) -> None:
    purpose, needed = max(
        ("for a vehicle to clear a cell", clearing_headway(limits)),
        ("for the simulator's steps", LONGEST_STEP),
        key=lambda need: need[1],
    )
    if needed == math.inf:
        raise InputError(f"limits.merge_speed {limits.merge_speed:g} m/s is too low for any headway {purpose}")
    if limits.headway < needed:
        enough = math.ceil(needed * 100) / 100
        raise InputError(f"limits.headway {limits.headway:g} s is too short {purpose}; {enough:g} s would do")
    _check_lemma_4(limits)


def _check_lemma_4(limits: Limits) -> None:
    if limits.headway <= (needed := gap_headway(limits)):
        remedy = f"Lemma 4 asks for more than {needed:.2f} s"
        if needed == math.inf:
            remedy = (
                "by Lemma 4 none can, as a leader can stop from merge_speed within that gap; brake less, or shorten it"
            )
        warnings.warn(
            f"limits.headway {limits.headway:g} s does not ensure the rear-end gap at a boundary ({remedy}), so the "
            "expert may breach the gap, and in keeping it the headway",
            stacklevel=5,
        )


def _check_approach(road: Corridor, limits: Limits, demand: Demand, step_length: float) -> None:
    """Generated vehicles must be able to wait. A listed one may be too fast for that, but must get to v_merge."""
    listed = isinstance(demand, Listed)
    fastest = _fastest_entry(demand, limits)
    waiting = limits.min_speed if listed else fastest
    run_up = limits.merge_speed**2 / (2.0 * limits.max_acceleration)
    to_wait = waiting * step_length + stopping_distance(waiting, limits) + run_up + 1.0
    to_slow = fastest * step_length + stopping_distance(fastest, limits) - stopping_distance(limits.merge_speed, limits)
    if road.approach_length < max(to_wait, to_slow):
        purpose = f"stop from {waiting:g} m/s and regain" if to_wait > to_slow else f"slow from {fastest:g} m/s to"
        raise InputError(
            f"road.approach_length {road.approach_length:g} m is too short to {purpose} the merge speed; "
            f"{math.ceil(max(to_wait, to_slow))} m would do"
        )
