"""One policy over many generated roads, with weights that follow its failures. Needs the [train] and [sumo] extras."""

import time

import numpy as np
import torch
import tyro
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback

import cav_env
from cav_env import intersections_v1

_MEMORY = 0.99  # Each trip that ends keeps this share of its road's running mean cost.


class Curriculum(BaseCallback):
    """After each rollout, this gives the roads on which trips cost more a greater share of the next episodes."""

    def __init__(self, roads: int) -> None:
        super().__init__()
        self.costs = np.full(roads, 100.0)

    def _on_step(self) -> bool:
        for row in np.flatnonzero(self.locals["dones"]):
            if "episode" in (info := self.locals["infos"][row]):
                road = info["scenario_index"]
                self.costs[road] = _MEMORY * self.costs[road] - (1.0 - _MEMORY) * info["episode"]["r"]
        return True

    def _on_rollout_end(self) -> None:
        self.training_env.set_attr("scenario_weights", np.sqrt(self.costs.clip(min=1.0)))


def main(roads: int = 16, unseen: int = 4, steps: int = 2_000_000, episodes: int = 3, seed: int = 0) -> dict:
    torch.set_num_threads(1)  # More only slow a network this small.
    scenarios = [cav_env.random_scenario(number, junctions=(1, 3)) for number in range(roads + unseen)]
    env = intersections_v1.sb3_env(scenarios[:roads], num_envs=512)
    model = PPO("MlpPolicy", env, seed=seed, device="cpu", **intersections_v1.ppo_settings())
    started = time.process_time()
    model.learn(steps, Curriculum(roads))
    print(f"trained for {time.process_time() - started:.0f} CPU-seconds")
    results = {"weights": env.scenario_weights}
    for name, policy in (("trained", model), ("expert", "expert"), ("full-throttle", "full-throttle")):
        results[name] = [
            report.to_dict()["mean_cost"] for report in cav_env.evaluate(policy, scenarios[roads:], episodes)
        ]
        print(f"{name}: mean cost on each unseen road", *(f"{cost:.1f}" for cost in results[name]))
    return results


if __name__ == "__main__":
    tyro.cli(main)
