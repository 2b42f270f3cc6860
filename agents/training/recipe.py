"""The choices that benchmarks/ablation.py changes, one at a time."""

from typing import NamedTuple


class Recipe(NamedTuple):
    rounds: int = 2  # in which the teacher's vehicles answer each other's waits
    easy_rows_kept: float = 0.04  # of those in which the policy does as the teacher does
    cost_of_haste: float = 1.5  # of an action above the teacher's, where one below costs 1
    cost_of_early_haste: float = 0.15  # the same, while the vehicle has time to make it good
    hidden_features: tuple[str, ...] = ()  # the endings of those that the network is not shown
    magnifies: bool = True  # the features in which hundredths of a second decide


RECIPE = Recipe()
