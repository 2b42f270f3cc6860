"""Problem 4 in closed form, with any combination of acceleration and speed arcs (section III-C, 1 to 3).

The optimal acceleration is a straight line in time, clipped to its limits, and interrupted where it passes zero by
an arc at a speed limit. The formulas are for a vehicle that hurries: it speeds up, then slows down. One that
dawdles is its mirror image, with every speed and acceleration negated.
"""

import math
from typing import NamedTuple

import numpy as np

from cav_env.planning.trajectories.arcs import ACCELERATION, ARC_WIDTH, JERK, POSITION, SPEED, TIME, mark_end, state_on
from cav_env.utils.jit import allocating_kernel, inlined, plain_int, subroutine
from cav_env.world.limits import Limits

MOST_ARCS = 5  # in one zone
_INSTANT = 1e-9  # s; shorter arcs are left out


class Passage(NamedTuple):
    """The given states at a zone's start and end (eq. 28), and the lowest speed allowed between them."""

    start_time: float
    start_position: float
    start_speed: float
    end_time: float
    end_position: float
    end_speed: float
    min_speed: float


class Outline(NamedTuple):
    """What piecing solutions together needs to know of one."""

    energy: float
    first_acceleration: float
    last_acceleration: float
    jerk: float  # on the unconstrained arcs; it is the costate of position


class _Hurry(NamedTuple):
    duration: float
    distance: float
    start_speed: float
    end_speed: float
    top_speed: float
    push: float
    brake: float


class _Profile(NamedTuple):
    """Hold the first acceleration, ramp down, cruise, ramp on down, and hold what that reaches. Times in seconds."""

    acceleration: float
    jerk: float  # its size
    first_hold: float
    first_ramp: float
    cruise: float
    second_ramp: float
    last_hold: float


@allocating_kernel
def optimal_arcs(passage: Passage, limits: Limits) -> np.ndarray:
    """The trajectory of least energy. The passage's duration must lie between its release time and deadline."""
    arcs = np.empty((MOST_ARCS + 1, ARC_WIDTH))
    return arcs[: write_arcs(passage, limits, arcs, plain_int(0)) + 1]


@subroutine
def write_arcs(passage: Passage, limits: Limits, arcs: np.ndarray, count: int) -> int:
    """Write the arcs from row `count` on, and return the row that marks their end."""
    sign, profile = _solve(passage, limits)
    time, position, speed = passage.start_time, passage.start_position, passage.start_speed
    acceleration = sign * profile.acceleration
    phases = (profile.first_hold, profile.first_ramp, profile.cruise, profile.second_ramp, profile.last_hold)
    for phase in range(MOST_ARCS):
        jerk = -sign * profile.jerk if phase % 2 else 0.0
        if phases[phase] > _INSTANT:
            arcs[count, TIME], arcs[count, POSITION], arcs[count, SPEED] = time, position, speed
            arcs[count, ACCELERATION], arcs[count, JERK] = acceleration, jerk
            time += phases[phase]
            position, speed, _ = state_on(arcs, count, time)
            count += 1
        acceleration += jerk * phases[phase]
    mark_end(arcs, count, passage.end_time, passage.end_position, passage.end_speed)
    return count


@subroutine
def outline(passage: Passage, limits: Limits) -> Outline:
    sign, profile = _solve(passage, limits)
    first = profile.acceleration
    last = first - profile.jerk * (profile.first_ramp + profile.second_ramp)
    ramps = (profile.first_ramp + profile.second_ramp) * (first * first + first * last + last * last) / 3.0
    energy = 0.5 * (first * first * profile.first_hold + ramps + last * last * profile.last_hold)
    return Outline(energy, sign * first, sign * last, -sign * profile.jerk)


@subroutine
def excess_distance(passage: Passage, limits: Limits) -> float:
    """How far the end lies beyond what the limits can reach, or minus how far short of it; 0 within reach."""
    sign, (duration, distance, start, end, top, push, brake) = _as_hurry(passage, limits)
    if duration <= 0.0 or not -brake * duration <= end - start <= push * duration:
        return math.copysign(1e3 + abs(end - start), passage.start_speed - passage.end_speed)
    peak = min((brake * start + push * end + push * brake * duration) / (push + brake), top)
    farthest = peak * duration - (peak - start) ** 2 / (2.0 * push) - (peak - end) ** 2 / (2.0 * brake)
    return sign * max(distance - farthest, 0.0)


@inlined
def _as_hurry(passage: Passage, limits: Limits) -> tuple[float, _Hurry]:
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
    duration, distance, start, end, _, push, brake = hurry
    jerk = 12.0 * (distance - 0.5 * (start + end) * duration) / duration**3  # eq. 74
    first = (end - start) / duration + 0.5 * jerk * duration
    if first <= push and first - jerk * duration >= -brake:
        return _Profile(first, jerk, 0.0, duration, 0.0, 0.0, 0.0)

    # Both limits reached: a ramp centred on the switch of eq. 76 gives up a distance that fixes its length.
    switch = min(max((end - start + brake * duration) / (push + brake), 0.0), duration)
    rest = duration - switch
    farthest = switch * (start + 0.5 * push * switch) + rest * (end + 0.5 * brake * rest)
    ramp = math.sqrt(max(24.0 * (farthest - distance) / (push + brake), 0.0))
    if 0.5 * ramp <= min(switch, rest) or min(switch, rest) < _INSTANT:
        ramp = max(min(ramp, 2.0 * min(switch, rest)), 0.1 * _INSTANT)
        return _Profile(push, (push + brake) / ramp, switch - 0.5 * ramp, ramp, 0.0, 0.0, rest - 0.5 * ramp)

    # One limit reached: the speed and distance by which holding it throughout would miss fix the ramp.
    if switch > rest:
        speed_miss = start + push * duration - end
        ramp = min(3.0 * (duration * (start + 0.5 * push * duration) - distance) / speed_miss, duration)
        return _Profile(push, 2.0 * speed_miss / ramp**2, duration - ramp, ramp, 0.0, 0.0, 0.0)
    speed_miss = end + brake * duration - start
    ramp = min(3.0 * (duration * (end + 0.5 * brake * duration) - distance) / speed_miss, duration)
    return _Profile(2.0 * speed_miss / ramp - brake, 2.0 * speed_miss / ramp**2, 0.0, ramp, 0.0, 0.0, duration - ramp)


@inlined
def _peak_speed(profile: _Profile, hurry: _Hurry) -> float:
    """The speed where the acceleration passes zero; minus infinity if it does not."""
    if not 0.0 < profile.acceleration < profile.jerk * profile.first_ramp:
        return -math.inf
    return hurry.start_speed + profile.acceleration * (profile.first_hold + 0.5 * profile.acceleration / profile.jerk)


@inlined
def _with_speed_arc(hurry: _Hurry) -> _Profile:
    """Reaching and leaving the top speed must lose a given distance against holding it throughout.

    With x = 1/√jerk, each of the two sides loses a·x while its acceleration stays within the limit, and c + b·x⁴
    once it does not.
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
    if limit * softness >= math.sqrt(2.0 * change):
        return change * math.sqrt(2.0 * change) * softness / 3.0
    return change**2 / (2.0 * limit) + limit**3 * softness**4 / 24.0


@inlined
def _side(change: float, limit: float, softness: float) -> tuple[float, float]:
    """The time at the acceleration limit, and that on the ramp."""
    ramp = math.sqrt(2.0 * change) * softness
    if ramp <= limit * softness**2:
        return 0.0, ramp
    return change / limit - 0.5 * limit * softness**2, limit * softness**2


@inlined
def _quartic_root(quartic: float, linear: float, value: float) -> float:
    """The positive x with quartic·x⁴ + linear·x = value, by Ferrari's method."""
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
