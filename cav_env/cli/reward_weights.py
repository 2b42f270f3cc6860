"""The reward's weights as they are typed: fuel_ml=0.2."""

from collections.abc import Iterable

from cav_env.sim.outputs import TERM_NAMES
from cav_env.utils.errors import InputError, checked_keys, moderate_number

_LARGEST_WEIGHT = 1e6


def parsed_reward_weights(items: Iterable[str]) -> dict[str, float]:
    weights = {}
    for item in items:
        term, _, text = (part.strip() for part in item.partition("="))
        try:
            weight = float(text)
        except ValueError:
            raise InputError(f"write --reward-weight as TERM=NUMBER, such as fuel_ml=0.2, not {item!r}") from None
        if term in weights:
            raise InputError(f"--reward-weight gives {term} twice")
        weights[term] = moderate_number(f"--reward-weight {term}", weight, _LARGEST_WEIGHT)
        if weight < 0:
            raise InputError(f"--reward-weight {term} is a charge, so it cannot be {weight:g}")
    return checked_keys("reward term", weights, TERM_NAMES)
