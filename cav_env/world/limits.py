"""The limits that every vehicle drives under, and the tolerances with which they are judged."""

from typing import NamedTuple

from cav_env.utils.errors import InputError, checked_keys, moderate_number, positive_number
from cav_env.utils.jit import inlined

# Gaps are measured from front to front behind a vehicle of this many metres, which is the corridor's car. A leader of
# another length adds the difference to the gap, as part of its overhang.
REFERENCE_LENGTH = 4.0
LONGEST_STEP = 0.5  # s; a longer one is too coarse for the headway's tolerance
TIME_TOLERANCE = 1e-6  # s; files round their times
HEADWAY_TOLERANCE = 0.02  # s
GAP_TOLERANCE = 0.25  # m
MOST_VEHICLES = 1_000_000  # in an episode
LATEST_ARRIVAL = 31 * 86_400.0  # s


class Limits(NamedTuple):
    """The paper's parameters (section IV), in SI units."""

    headway: float = 1.5  # h
    min_speed: float = 5.0  # v_min; it bounds the planner, not the physics
    max_speed: float = 25.0  # v_max
    merge_speed: float = 15.0  # v_merge
    min_acceleration: float = -1.0  # u_min
    max_acceleration: float = 1.0  # u_max
    standstill_gap: float = 5.0  # γ, front to front
    reaction_time: float = 0.2  # φ


LARGEST_LIMITS = Limits(30.0, 60.0, 60.0, 60.0, 10.0, 10.0, 50.0, 5.0)


@inlined
def with_max_speed(limits: Limits, max_speed: float) -> Limits:
    return Limits(
        limits.headway,
        limits.min_speed,
        max_speed,
        limits.merge_speed,
        limits.min_acceleration,
        limits.max_acceleration,
        limits.standstill_gap,
        limits.reaction_time,
    )


def changed_limits(base: Limits, changes: object, caps_only: bool = False) -> Limits:
    """On a network the speeds are `caps_only`, so a lower `max_speed` takes the base's `merge_speed` down with it."""
    given = checked_keys("limit", changes, Limits._fields)
    limits = base._replace(
        **{key: moderate_number(f"limits.{key}", given[key], getattr(LARGEST_LIMITS, key)) for key in given}
    )
    if caps_only and "merge_speed" not in given and base.merge_speed >= min(base.max_speed, limits.max_speed):
        limits = limits._replace(merge_speed=limits.max_speed)
    for key in ("headway", "min_speed", "max_acceleration", "reaction_time"):
        positive_number(f"limits.{key}", getattr(limits, key))
    if limits.min_acceleration >= 0:
        raise InputError(f"limits.min_acceleration must be below 0, not {limits.min_acceleration:g}")
    if not limits.min_speed <= limits.merge_speed <= limits.max_speed:
        raise InputError(
            f"limits.merge_speed ({limits.merge_speed:g}) must lie between min_speed ({limits.min_speed:g}) "
            f"and max_speed ({limits.max_speed:g})"
        )
    if limits.standstill_gap < REFERENCE_LENGTH + GAP_TOLERANCE:
        raise InputError(
            f"limits.standstill_gap is measured front to front behind a {REFERENCE_LENGTH:g} m vehicle: "
            f"{limits.standstill_gap:g} m is too short, {REFERENCE_LENGTH + GAP_TOLERANCE:g} m would do"
        )
    return limits
