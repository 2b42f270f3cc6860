"""How near Stable-Baselines3's `evaluate_policy` is to our own `evaluate`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import tyro
from stable_baselines3.common.evaluation import evaluate_policy

import cav_env
from cav_env import intersections_v1


class _AsModel(NamedTuple):
    policy: Callable[[np.ndarray], np.ndarray]

    def predict(self, observations: np.ndarray, **_: Any) -> tuple[np.ndarray, None]:
        return self.policy(observations), None


def main(policy: str = "expert", scenario: str = "heavy", rows: int = 64, asked: int = 10, seeds: int = 100) -> None:
    env, costs = intersections_v1.sb3_env(scenario, num_envs=rows), []
    model = _AsModel(cav_env.make_policy(policy, env))
    for seed in range(seeds):
        env.seed(seed)
        costs.append(-evaluate_policy(model, env, asked)[0])
    truth = cav_env.evaluate(policy, scenario, episodes=500).to_dict()["mean_cost"]
    print(f"evaluate_policy {np.mean(costs):.2f} ± {1.96 * np.std(costs) / seeds**0.5:.2f}, evaluate {truth:.2f}")


if __name__ == "__main__":
    tyro.cli(main)
