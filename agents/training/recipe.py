"""The choices behind PPO's training. benchmarks/ablation.py changes them one at a time."""

from typing import NamedTuple


class Recipe(NamedTuple):
    """Charges are in seconds of delay. A pair is a value at the start of the budget and at its end."""

    learning_rate: float = 2e-3  # it falls to zero
    noise: tuple[float, float] = (0.5, 0.15)  # the standard deviation of the actions
    minibatch: int = 1024
    trace_decay: float = 0.9  # GAE's λ, for each choice
    # A collision at its full cost would drown the rest of the gradient, until it is rare.
    incidents: tuple[float, float] = (1.0, 3.0)  # times their charges
    # A breach comes some 15 s after the choice that caused it, so its causes are charged as they arise.
    conflict: tuple[float, float] = (0.8, 0.8)  # for each second with a rival due within the headway, or the leader
    share_of_the_first: tuple[float, float] = (0.3, 0.3)  # that the one who goes first pays, so it is clear who yields
    first_by_arrival: bool = False  # or else by entry
    conflict_margin: float = 0.05  # s outside the headway at which the charge begins,
    conflict_ramp: float = 0.3  # and how much later it is whole
    slowness: float = 2.0  # for each second, and each m/s by which v_merge at the next boundary is out of reach
    correction: tuple[float, float] = (0.0, 0.0)  # for each action that a shield changes
    foresees_delay: bool = True  # it is charged once it is certain, and not as it accrues
    courtesy: float = 0.0  # the share of another's delay that is charged to the one that it waits for
    easy_steps_kept: float = 0.1  # of those with nobody near
    hidden_features: tuple[str, ...] = ()  # prefixes of those that the network is not shown


RECIPE = Recipe()


def at(pair: tuple[float, float], share_done: float) -> float:
    return pair[0] + (pair[1] - pair[0]) * share_done
