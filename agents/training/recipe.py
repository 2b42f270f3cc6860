"""The choices that benchmarks/ablation.py changes, one at a time."""

from typing import NamedTuple


class Recipe(NamedTuple):
    reorderings: int = 8  # that the teacher tries in each world, at each step
    # Of an action above the teacher's, where one below costs 1. Its choice of who goes first cannot always be seen,
    # and equal costs would then teach everyone to stand still.
    cost_of_haste: float = 0.7
    hidden_features: tuple[str, ...] = ()  # the endings of those that the network is not shown


RECIPE = Recipe()
