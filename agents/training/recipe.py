"""A recipe holds the choices of `dagger-windows` that benchmarks/ablation.py changes, one at a time."""

from typing import NamedTuple


class Recipe(NamedTuple):
    rounds: int = 2  # The teacher's vehicles answer each other's waits this many times.
    easy_rows_kept: float = 0.04  # This share is kept of the rows in which the policy does as the teacher does.
    cost_of_haste: float = 2.0  # The loss weighs an action above the teacher's so heavily, and one below it by 1.
    cost_of_rashness: float = 6.0  # This weight holds instead where a rival, the leader or a light bars the way,
    cost_of_early_haste: float = 0.15  # this one while there is time to make up for it, or nobody is coming,
    cost_of_boldness: float = 0.6  # and this one where it stands, or where `replan` holds back by choice.
    hidden_features: tuple[str, ...] = ()  # The network is not shown the features whose names end in these.
    magnifies: bool = True  # The network sees, magnified, the features in which hundredths of a second decide.


RECIPE = Recipe()
# From raw states a network is often in doubt, and if it then always brakes, vehicles wait for each other for ever.
RAW_RECIPE = Recipe(cost_of_haste=0.7, cost_of_rashness=3.0, cost_of_boldness=0.4)
