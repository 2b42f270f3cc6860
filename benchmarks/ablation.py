"""What each idea in `learned`'s recipe is worth: a short run on `light`, `medium` and `heavy` without it."""

import tempfile
from pathlib import Path

import numpy as np
import tyro

import cav_env
from cav_env.agents.training.recipe import RECIPE, Recipe
from cav_env.agents.training.run_files import Checkpoint, RunFiles
from cav_env.agents.training.settings import Settings
from cav_env.agents.training.trainer import Trainer

SEED = 7  # of the scores; the recipe was chosen on it
_WAITS = ("wait", "wait_for_a_gap", "_rivals", "_rivals_fine", "_to_yield")
VARIANTS: dict[str, tuple[str, Recipe]] = {
    "the recipe": ("dagger-windows", RECIPE),
    "a teacher that keeps the order of entry": ("dagger-windows", Recipe(reorderings=0)),
    "equal costs for haste and for delay": ("dagger-windows", Recipe(cost_of_haste=1.0)),
    "no waits in the observation": ("dagger-windows", Recipe(hidden_features=_WAITS)),
    "DAgger on the expert": ("dagger", RECIPE),
    "PPO": ("ppo", RECIPE),
}
_PPO_STEPS = 4  # times as many, which take about as long


def scores(algorithm: str, recipe: Recipe, seed: int, steps: int, episodes: int) -> list[float]:
    """The cost on `light` and on `medium`, shielded and then not."""
    tables = [cav_env.Scenario(name).to_dict() for name in ("light", "medium", "heavy")]
    steps *= _PPO_STEPS if algorithm == "ppo" else 1
    with tempfile.TemporaryDirectory() as folder:
        run = Checkpoint(Settings(algorithm, tables, seed, steps=steps, options={"env": "v1"}))
        Trainer(run, RunFiles.at(Path(folder)), "", recipe).train(lambda: None, lambda: False)
        return [
            cav_env.evaluate(folder, scenario, episodes, SEED, shield=shield).to_dict()["mean_cost"]
            for shield in (True, False)
            for scenario in ("light", "medium")
        ]


def main(steps: int = 1_500_000, seeds: int = 3, episodes: int = 40, variants: tuple[int, ...] = ()) -> None:
    """A row for each variant, or for those with the given indices: the mean over training seeds, and the range."""
    for index, (name, variant) in enumerate(VARIANTS.items()):
        if index in variants or not variants:
            columns = np.array([scores(*variant, seed, steps, episodes) for seed in range(seeds)]).T
            cells = (f"{each.mean():.2f} ({each.min():.2f} to {each.max():.2f})" for each in columns)
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    tyro.cli(main)
