"""Finding the policies that differ only in one option, such as expert:margin=0 and expert:margin=1."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from cav_env.policies.names import option_default
from cav_env.utils.spelling import split_options, with_options


class Curve(NamedTuple):
    name: str
    points: dict[str, str]  # each policy, in the order of the option, with its value; a lone policy has none


def option_curves(policies: Sequence[str]) -> list[Curve]:
    """Each policy is on one curve: the longest that it fits. They keep the order of the policies."""
    left = {policy: split_options(policy) or (policy, {}) for policy in policies}
    curves = []
    while left:
        through_each = [_curve_along(key, *spelt, left) for spelt in left.values() for key in spelt[1]]
        longest = max(through_each, key=lambda curve: len(curve.points), default=None)
        if longest is None or len(longest.points) == 1:
            curves += [Curve(policy, {policy: ""}) for policy in left]
            break
        curves.append(longest)
        left = {policy: spelt for policy, spelt in left.items() if policy not in longest.points}
    return sorted(curves, key=lambda curve: min(map(policies.index, curve.points)))


def _curve_along(key: str, name: str, options: dict[str, Any], policies: dict[str, tuple[str, dict]]) -> Curve:
    """One that leaves the option out comes first, as every option's default is its least."""
    fixed = {other: value for other, value in options.items() if other != key}
    values = {
        policy: own.get(key)
        for policy, (own_name, own) in policies.items()
        if own_name == name and {other: value for other, value in own.items() if other != key} == fixed
    }
    ordered = sorted(values.items(), key=lambda pair: -math.inf if pair[1] is None else pair[1])
    points = {policy: _label(option_default(name, key) if value is None else value) for policy, value in ordered}
    return Curve(with_options(name, fixed | {key: "…"}), points)


def _label(value: Any) -> str:
    return "default" if value is None else str(value).lower().removesuffix(".0")
