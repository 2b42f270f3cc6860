"""Scoring a policy that remembers: a GRU with a memory for each vehicle. Needs torch."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
import tyro
from torch import nn

import cav_env
from cav_env import intersections_v1

MEMORY = 32


class Driver(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.cell = nn.GRUCell(len(intersections_v1.feature_names), MEMORY)
        self.head = nn.Sequential(nn.Linear(MEMORY, 1), nn.Tanh())

    def for_batch(self, env: Any) -> Callable[[np.ndarray, dict], np.ndarray]:
        """`evaluate` calls this with each batched environment that it makes."""
        memory = torch.zeros(env.num_worlds, env.slots, MEMORY)

        @torch.no_grad()
        def policy(observations: np.ndarray, info: dict) -> np.ndarray:
            memory[torch.tensor(info["joined"])] = 0.0  # a vehicle keeps its slot, but a later one may get it
            active = torch.tensor(info["active"])
            memory[active] = self.cell(torch.tensor(observations[info["active"]]), memory[active])
            return self.head(memory).numpy()  # the actions of empty slots are ignored

        return policy


def main(weights: Path | None = None, scenario: str = "light", episodes: int = 20, seed: int = 0) -> Any:
    """Without --weights, a saved `state_dict` of `Driver`, the network is untrained."""
    torch.manual_seed(seed)
    driver = Driver()
    if weights is not None:
        driver.load_state_dict(torch.load(weights, weights_only=True))
    report = cav_env.evaluate(policy_factory=driver.for_batch, scenario=scenario, episodes=episodes)
    score = report.to_dict()
    print(f"mean cost {score['mean_cost']:.1f} s; {score['clean_share']:.1%} of vehicles are clean")
    return report


if __name__ == "__main__":
    tyro.cli(main)
