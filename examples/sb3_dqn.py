"""Stable-Baselines3's own DQN, with three actions: brake, coast and accelerate. Needs the [train] extra."""

import time

import torch
import tyro
from stable_baselines3 import DQN
from stable_baselines3.common.utils import LinearSchedule

import cav_env
from cav_env import intersections_v1


def main(scenario: str = "light", steps: int = 5_000_000, episodes: int = 100, seed: int = 0) -> tuple[dict, dict]:
    torch.set_num_threads(1)  # more only slow a network this small
    model = DQN(
        "MlpPolicy",
        intersections_v1.sb3_env(scenario, num_envs=256, discrete=3),
        learning_rate=LinearSchedule(1e-3, 0.0, 1.0),
        buffer_size=500_000,
        batch_size=512,
        gamma=0.98,
        n_steps=5,
        train_freq=1,
        target_update_interval=25_000,
        exploration_fraction=0.2,
        exploration_final_eps=0.02,
        seed=seed,
        device="cpu",
    )
    before, started = cav_env.evaluate(model, scenario, episodes).to_dict(), time.process_time()
    model.learn(steps)
    print(f"trained for {time.process_time() - started:.0f} CPU-seconds")
    after = cav_env.evaluate(model, scenario, episodes).to_dict()
    for when, result in (("before", before), ("after", after)):
        print(f"{when} training: mean cost {result['mean_cost']:.2f} s, {result['clean_share']:.1%} of vehicles clean")
    return before, after


if __name__ == "__main__":
    tyro.cli(main)
