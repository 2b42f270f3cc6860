"""Measure what each idea in `learned`'s recipe is worth, by a short run on `light`, `medium` and `heavy` without it."""

import tempfile
from pathlib import Path

import numpy as np
import tyro

import cav_env
from cav_env.agents.training.recipe import RECIPE, Recipe
from cav_env.agents.training.run_files import Checkpoint, RunFiles
from cav_env.agents.training.settings import Settings
from cav_env.agents.training.trainer import Trainer

SEED = 7  # The scores are on this seed, on which the recipe was chosen.
_WINDOWS = ("wait", "room", "queue_margin", "storage_margin", "_behind", "_ahead", "priority", "_to_yield")
_EQUAL_COSTS = Recipe(cost_of_haste=1.0, cost_of_rashness=1.0, cost_of_early_haste=1.0, cost_of_boldness=1.0)
VARIANTS: dict[str, tuple[str, Recipe]] = {
    "the recipe": ("dagger-windows", RECIPE),
    "no time windows in the observation": ("dagger-windows", Recipe(hidden_features=_WINDOWS)),
    "no magnified inputs": ("dagger-windows", Recipe(magnifies=False)),
    "a teacher whose vehicles do not answer each other": ("dagger-windows", Recipe(rounds=0)),
    "every step is kept, not mostly the mistakes": ("dagger-windows", Recipe(easy_rows_kept=1.0)),
    "equal costs for haste and for braking": ("dagger-windows", _EQUAL_COSTS),
    "DAgger on the expert": ("dagger", RECIPE),
    "PPO": ("ppo", RECIPE),
}


def scores(algorithm: str, recipe: Recipe, seed: int, minutes: float, episodes: int) -> list[float]:
    """Return the cost on `light` and on `heavy`, the crashes in 10,000 there, and the shielded cost there."""
    tables = [cav_env.Scenario(name).to_dict() for name in ("light", "medium", "heavy")]
    with tempfile.TemporaryDirectory() as folder:
        run = Checkpoint(Settings(algorithm, tables, seed, minutes=minutes, options={"observation": "windows"}))
        Trainer(run, RunFiles.at(Path(folder)), "", recipe).train(lambda: None, lambda: False)
        light, heavy, shielded = (
            cav_env.evaluate(folder, scenario, episodes, SEED, shield=shield).to_dict()
            for scenario, shield in (("light", False), ("heavy", False), ("heavy", True))
        )
    return [light["mean_cost"], heavy["mean_cost"], 1e4 * heavy["crashed"] / heavy["total"], shielded["mean_cost"]]


def main(minutes: float = 0.75, seeds: int = 3, episodes: int = 100, variants: tuple[int, ...] = ()) -> None:
    """Print the mean over training seeds and the range, for each variant or for those with the given indices."""
    for index, (name, (algorithm, recipe)) in enumerate(VARIANTS.items()):
        if index in variants or not variants:
            columns = np.array([scores(algorithm, recipe, seed, minutes, episodes) for seed in range(seeds)]).T
            cells = (f"{each.mean():.2f} ({each.min():.2f} to {each.max():.2f})" for each in columns)
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    tyro.cli(main)
