"""Stable-Baselines3 with no settings: how soon PPO improves, and how near `evaluate_policy` is to `evaluate`."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import torch
import tyro
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy

import cav_env
from cav_env import intersections_v1


class _AsModel(NamedTuple):
    policy: Callable[[np.ndarray], np.ndarray]

    def predict(self, observations: np.ndarray, **_: Any) -> tuple[np.ndarray, None]:
        return self.policy(observations), None


def plain_ppo(updates: int = 3) -> None:
    torch.set_num_threads(1)
    model, spent = PPO("MlpPolicy", intersections_v1.sb3_env(), seed=0), 0.0
    for update in range(updates + 1):
        cost = cav_env.evaluate(model, episodes=20).to_dict()["mean_cost"]
        print(f"after {update} updates and {spent:.0f} CPU-seconds, the cost is {cost:.1f}", flush=True)
        started = time.process_time()
        model.learn(int(update < updates), reset_num_timesteps=False)
        spent += time.process_time() - started


def fair_sample(
    policy: str = "expert", scenario: str = "heavy", rows: int = 64, asked: int = 10, seeds: int = 100
) -> None:
    env, costs = intersections_v1.sb3_env(scenario, num_envs=rows), []
    model = _AsModel(cav_env.make_policy(policy, env))
    for seed in range(seeds):
        env.seed(seed)
        costs.append(-evaluate_policy(model, env, asked)[0])
    truth = cav_env.evaluate(policy, scenario, episodes=500).to_dict()["mean_cost"]
    print(f"evaluate_policy {np.mean(costs):.2f} ± {1.96 * np.std(costs) / seeds**0.5:.2f}, evaluate {truth:.2f}")


if __name__ == "__main__":
    tyro.extras.subcommand_cli_from_dict({"plain-ppo": plain_ppo, "fair-sample": fair_sample})
