"""This module solves Problem 4 in one zone in closed form, with any acceleration and speed arcs (III-C, 1 to 3).

The optimal acceleration is a straight line in time, clipped to its limits, and interrupted where it passes zero by
an arc at a speed limit. The formulas are for a vehicle that hurries: it speeds up, then slows down. One that
dawdles is its mirror image, with every speed and acceleration negated.
"""

import math
from typing import NamedTuple

from cav_env.planning.trajectories.arcs import Arc, begin_arc, state_on
from cav_env.utils.jit import inlined, kernel, subroutine
from cav_env.utils.records import Array
from cav_env.world.limits import Limits

MOST_ARCS = 5  # A zone takes up to this many arcs.
_INSTANT = 1e-9  # An arc of fewer seconds than this is left out.


class Passage(NamedTuple):
    """A passage gives the states at a zone's start and end (eq. 28), and the lowest speed allowed between them."""

    start_time: float
    start_position: float
    start_speed: float
    end_time: float
    end_position: float
    end_speed: float
    min_speed: float


class Outline(NamedTuple):
    """An outline says as much about a solution as is needed to compare it with others or join it to them."""

    energy: float
    first_acceleration: float
    last_acceleration: float
    jerk: float  # This is the jerk on the unconstrained arcs, which is the costate of position.


class _Hurry(NamedTuple):
    """This is a passage as that of a vehicle that hurries. `push` and `brake` are the sizes of the limits."""

    duration: float
    distance: float
    start_speed: float
    end_speed: float
    top_speed: float
    push: float
    brake: float


class _Profile(NamedTuple):
    """The vehicle holds its first acceleration, ramps it down, cruises, ramps on down, and holds what that reaches.

    The last five fields are the seconds that each of those phases takes.
    """

    acceleration: float
    jerk: float  # This is the size of the jerk on the ramps.
    first_hold: float
    first_ramp: float
    cruise: float
    second_ramp: float
    last_hold: float


def optimal_arcs(passage: Passage, limits: Limits) -> Array[Arc]:
    """Return the trajectory of least energy. The passage's duration must lie between its release time and deadline."""
    arcs = Arc.zeros(MOST_ARCS + 1)
    return arcs[: write_arcs(passage, limits, arcs, 0) + 1]


@kernel
def write_arcs(passage: Passage, limits: Limits, arcs: Array[Arc], count: int) -> int:
    """Write the trajectory of least energy from index `count` on, and return the index of the arc that ends it."""
    sign, profile = _solve(passage, limits)
    time, position, speed = passage.start_time, passage.start_position, passage.start_speed
    acceleration = sign * profile.acceleration
    phases = (profile.first_hold, profile.first_ramp, profile.cruise, profile.second_ramp, profile.last_hold)
    for phase in range(MOST_ARCS):
        jerk = -sign * profile.jerk if phase % 2 else 0.0
        if phases[phase] > _INSTANT:
            arc = arcs[count]
            arc.time, arc.position, arc.speed, arc.acceleration, arc.jerk = time, position, speed, acceleration, jerk
            time += phases[phase]
            reached = state_on(arc, time)
            position, speed, count = reached.position, reached.speed, count + 1
        acceleration += jerk * phases[phase]
    begin_arc(arcs[count], passage.end_time, passage.end_position, passage.end_speed)
    return count


@subroutine
def outline(passage: Passage, limits: Limits) -> Outline:
    """Return the outline of the trajectory of least energy, without working out its arcs."""
    sign, profile = _solve(passage, limits)
    first = profile.acceleration
    last = first - profile.jerk * (profile.first_ramp + profile.second_ramp)
    ramps = (profile.first_ramp + profile.second_ramp) * (first * first + first * last + last * last) / 3.0
    energy = 0.5 * (first * first * profile.first_hold + ramps + last * last * profile.last_hold)
    return Outline(energy, sign * first, sign * last, -sign * profile.jerk)


@subroutine
def excess_distance(passage: Passage, limits: Limits) -> float:
    """Return 0 if a passage can be driven within the limits.

    Otherwise return the metres by which its end is too far for the time, which are negative if it is too near.
    """
    sign, hurry = _as_hurry(passage, limits)
    duration, start, end, push, brake = hurry.duration, hurry.start_speed, hurry.end_speed, hurry.push, hurry.brake
    if duration <= 0.0 or not -brake * duration <= end - start <= push * duration:
        return math.copysign(1e3 + abs(end - start), passage.start_speed - passage.end_speed)
    peak = min((brake * start + push * end + push * brake * duration) / (push + brake), hurry.top_speed)
    farthest = peak * duration - (peak - start) ** 2 / (2.0 * push) - (peak - end) ** 2 / (2.0 * brake)
    return sign * max(hurry.distance - farthest, 0.0)


@inlined
def _as_hurry(passage: Passage, limits: Limits) -> tuple[float, _Hurry]:
    """Return 1 and the passage if the vehicle hurries, or −1 and the passage's mirror image if it dawdles."""
    duration, distance = passage.end_time - passage.start_time, passage.end_position - passage.start_position
    start, end = passage.start_speed, passage.end_speed
    push, brake = limits.max_acceleration, -limits.min_acceleration
    if 2.0 * distance >= (start + end) * duration:
        return 1.0, _Hurry(duration, distance, start, end, limits.max_speed, push, brake)
    return -1.0, _Hurry(duration, -distance, -start, -end, -passage.min_speed, brake, push)


@subroutine
def _solve(passage: Passage, limits: Limits) -> tuple[float, _Profile]:
    sign, hurry = _as_hurry(passage, limits)
    profile = _without_speed_arc(hurry)
    return sign, _with_speed_arc(hurry) if _peak_speed(profile, hurry) > hurry.top_speed else profile


@inlined
def _without_speed_arc(hurry: _Hurry) -> _Profile:
    """Return the solution that ignores the speed limit."""
    duration, distance, start, end = hurry.duration, hurry.distance, hurry.start_speed, hurry.end_speed
    push, brake = hurry.push, hurry.brake
    jerk = 12.0 * (distance - 0.5 * (start + end) * duration) / duration**3  # eq. 74
    first = (end - start) / duration + 0.5 * jerk * duration
    if first <= push and first - jerk * duration >= -brake:
        return _Profile(first, jerk, 0.0, duration, 0.0, 0.0, 0.0)

    # If both limits are reached, the ramp is centred on the switch of eq. 76, and the distance fixes its length.
    switch = min(max((end - start + brake * duration) / (push + brake), 0.0), duration)
    rest = duration - switch
    farthest = switch * (start + 0.5 * push * switch) + rest * (end + 0.5 * brake * rest)
    ramp = math.sqrt(max(24.0 * (farthest - distance) / (push + brake), 0.0))
    if 0.5 * ramp <= min(switch, rest) or min(switch, rest) < _INSTANT:
        ramp = max(min(ramp, 2.0 * min(switch, rest)), 0.1 * _INSTANT)
        return _Profile(push, (push + brake) / ramp, switch - 0.5 * ramp, ramp, 0.0, 0.0, rest - 0.5 * ramp)

    # If one limit is reached, the ramp makes up the speed and distance by which holding that throughout would miss.
    if switch > rest:
        speed_miss = start + push * duration - end
        ramp = min(3.0 * (duration * (start + 0.5 * push * duration) - distance) / speed_miss, duration)
        return _Profile(push, 2.0 * speed_miss / ramp**2, duration - ramp, ramp, 0.0, 0.0, 0.0)
    speed_miss = end + brake * duration - start
    ramp = min(3.0 * (duration * (end + 0.5 * brake * duration) - distance) / speed_miss, duration)
    return _Profile(2.0 * speed_miss / ramp - brake, 2.0 * speed_miss / ramp**2, 0.0, ramp, 0.0, 0.0, duration - ramp)


@inlined
def _peak_speed(profile: _Profile, hurry: _Hurry) -> float:
    """Return the speed at which the acceleration passes zero, or minus infinity if it never does."""
    if not 0.0 < profile.acceleration < profile.jerk * profile.first_ramp:
        return -math.inf
    return hurry.start_speed + profile.acceleration * (profile.first_hold + 0.5 * profile.acceleration / profile.jerk)


@inlined
def _with_speed_arc(hurry: _Hurry) -> _Profile:
    """Return the solution that cruises at the top speed for a while.

    Reaching and leaving that speed must lose a given distance against holding it throughout. With the *softness*
    x = 1/√jerk, each of those two sides loses a·x while its acceleration stays within the limit, and c + b·x⁴ once it
    does not.
    """
    rise, fall = max(hurry.top_speed - hurry.start_speed, 0.0), max(hurry.top_speed - hurry.end_speed, 0.0)
    to_lose = hurry.top_speed * hurry.duration - hurry.distance
    linear, quartic, left = 0.0, 0.0, to_lose
    for change, limit in ((rise, hurry.push), (fall, hurry.brake)):
        threshold = math.sqrt(2.0 * change) / limit
        if _lost(rise, hurry.push, threshold) + _lost(fall, hurry.brake, threshold) > to_lose and change > 0.0:
            left -= change**2 / (2.0 * limit)
            quartic += limit**3 / 24.0
        else:
            linear += change * math.sqrt(2.0 * change) / 3.0
    softness = max(_quartic_root(quartic, linear, left), 0.1 * math.sqrt(_INSTANT))
    first_hold, first_ramp = _side(rise, hurry.push, softness)
    last_hold, second_ramp = _side(fall, hurry.brake, softness)
    cruise = hurry.duration - first_hold - first_ramp - second_ramp - last_hold
    return _Profile(first_ramp / softness**2, softness**-2, first_hold, first_ramp, cruise, second_ramp, last_hold)


@inlined
def _lost(change: float, limit: float, softness: float) -> float:
    """Return the distance that one side loses while the speed changes by `change`."""
    if limit * softness >= math.sqrt(2.0 * change):
        return change * math.sqrt(2.0 * change) * softness / 3.0
    return change**2 / (2.0 * limit) + limit**3 * softness**4 / 24.0


@inlined
def _side(change: float, limit: float, softness: float) -> tuple[float, float]:
    """Return the seconds that one side spends at the acceleration limit, and those that it spends on the ramp."""
    ramp = math.sqrt(2.0 * change) * softness
    if ramp <= limit * softness**2:
        return 0.0, ramp
    return change / limit - 0.5 * limit * softness**2, limit * softness**2


@inlined
def _quartic_root(quartic: float, linear: float, value: float) -> float:
    """Return the positive x with quartic·x⁴ + linear·x = value, by Ferrari's method."""
    if value <= 0.0 or quartic + linear == 0.0:
        return 0.0
    if quartic == 0.0:
        return value / linear
    p, q = linear / quartic, value / quartic
    if p < 1e-12 * q**0.75:
        return q**0.25
    resolvent = 2.0 * math.sqrt(q / 3.0) * math.sinh(math.asinh(3.0 * p * p / (16.0 * q) * math.sqrt(3.0 / q)) / 3.0)
    root = math.sqrt(2.0 * resolvent)
    return 0.5 * (math.sqrt(2.0 * p / root - root * root) - root)
