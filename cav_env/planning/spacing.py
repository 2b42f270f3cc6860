"""The paper's vehicles are all alike and cross at one speed, so one headway serves. Others need more than that.

How much more depends on both vehicles, and on which of them goes first.
"""

from cav_env.utils.jit import inlined
from cav_env.utils.records import Float32, Int32, Record
from cav_env.world.legs import CONFLICT, Leg, cleared_at
from cav_env.world.limits import Limits


class Spacing(Record):
    """This is how one vehicle passes one boundary, as far as the vehicles before and after it are concerned."""

    lane: Int32  # The vehicle takes this lane through the zone that begins there.
    pace: Float32  # It takes this many seconds for a metre at the boundary.
    extra_headway: Float32  # The next vehicle of the zone's other lane must come this much more than a headway later.
    drift: Float32  # Every headway to this vehicle is this much longer, since steps may miss its time.
    standstill_gap: Float32  # This is 0 where nobody follows, or where the headway is enough to keep the gap.
    overhang: Float32  # A follower keeps this much more gap behind it,
    followed_after: Float32  # from when its front is this far past the boundary,
    followed_for: Float32  # until it is this far past.


@inlined
def describe(leg: Leg, speed: float, is_uniform: bool, spacing: Spacing) -> None:
    spacing.lane, spacing.pace, spacing.extra_headway, spacing.drift = (
        leg.lane,
        1.0 / speed,
        leg.extra_headway,
        leg.drift,
    )
    spacing.standstill_gap = 0.0 if is_uniform or leg.kind == CONFLICT else leg.standstill_gap
    spacing.overhang, spacing.followed_after = leg.overhang, leg.followed_from - leg.start
    spacing.followed_for = min(cleared_at(leg), leg.path_length) - leg.start


@inlined
def copy_spacing(source: Spacing, target: Spacing) -> None:
    target.lane, target.pace, target.extra_headway = source.lane, source.pace, source.extra_headway
    target.drift, target.standstill_gap, target.overhang = source.drift, source.standstill_gap, source.overhang
    target.followed_after, target.followed_for = source.followed_after, source.followed_for


@inlined
def added_headway(earlier: Spacing, later: Spacing, limits: Limits) -> float:
    """Return the seconds beyond the headway that two vehicles need at a boundary.

    In different lanes, the earlier one must have cleared the conflict. In one lane, the later one must have its gap
    (eq. 7) both when the earlier one passes and when it passes itself, if each keeps its speed in between.
    """
    added = 0.0
    if earlier.lane != later.lane:
        added += earlier.extra_headway
    elif later.standstill_gap > 0.0:
        gap = later.standstill_gap + limits.reaction_time / later.pace + earlier.overhang - earlier.followed_after
        added += max(earlier.followed_after * earlier.pace + gap * max(earlier.pace, later.pace) - limits.headway, 0.0)
    return added + earlier.drift + later.drift
