"""The rules that vehicles drive under: the standard ones, or those of human drivers at signals."""

from typing import NamedTuple

from cav_env.world.limits import Limits

STANDARD = "standard"
EMERGENCY_BRAKING = 9.0  # m/s²
FORCED_BRAKING = 3.0  # m/s²; an automated vehicle must not make a human brake harder
ORDINARY_BRAKING = 2.8  # m/s²: the most that a human in mixed traffic counts on


class Rules(NamedTuple):
    """Accelerations are sizes, in m/s²."""

    push: float  # at action 1
    brake: float  # at action -1
    comfortable_brake: float  # what the entry rule counts on
    coordinated: bool  # held to the speed envelope and the headway


_HUMAN_RULES = {
    "human-gentle": Rules(1.0, EMERGENCY_BRAKING, 1.0, coordinated=False),
    "human-typical": Rules(2.6, EMERGENCY_BRAKING, 4.5, coordinated=False),
}
RULE_NAMES = (STANDARD, *_HUMAN_RULES)


def named_rules(name: str, limits: Limits) -> Rules:
    if name == STANDARD:
        return Rules(limits.max_acceleration, -limits.min_acceleration, -limits.min_acceleration, coordinated=True)
    return _HUMAN_RULES[name]
