"""The rules that vehicles drive under: the standard ones, or those of human drivers at signals."""

from typing import NamedTuple

from cav_env.world.limits import Limits
from cav_env.world.vehicle_types import VehicleType, limits_of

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


_GENTLE = "human-gentle"
_HUMAN_RULES = {
    _GENTLE: Rules(1.0, EMERGENCY_BRAKING, 1.0, coordinated=False),
    "human-typical": Rules(2.6, EMERGENCY_BRAKING, 4.5, coordinated=False),
}
RULE_NAMES = (STANDARD, *_HUMAN_RULES)


def named_rules(name: str, limits: Limits) -> Rules:
    if name == STANDARD:
        return Rules(limits.max_acceleration, -limits.min_acceleration, -limits.min_acceleration, coordinated=True)
    return _HUMAN_RULES[name]


def rules_of(vehicle_type: VehicleType, name: str, limits: Limits) -> Rules:
    """Return the named rules for one type. Gentle drivers use no more of what it states than they would of a car."""
    if name == STANDARD:
        return named_rules(name, limits_of(vehicle_type, limits))
    rules = _HUMAN_RULES[name]
    push, brake = (
        vehicle_type.max_acceleration or rules.push,
        -(vehicle_type.min_acceleration or -rules.comfortable_brake),
    )
    if name == _GENTLE:
        push, brake = min(push, rules.push), min(brake, rules.comfortable_brake)
    return rules._replace(push=push, comfortable_brake=min(brake, rules.brake))
