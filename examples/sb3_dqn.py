"""Stable-Baselines3's own DQN, with three actions: brake, coast and accelerate. Needs the [train] extra."""

import time

import torch
import tyro
from stable_baselines3 import DQN
from stable_baselines3.common.utils import LinearSchedule

import cav_env
from cav_env import intersections_v1


def main(scenario: str = "light", steps: int = 4_000_000, episodes: int = 100, seed: int = 0) -> tuple[dict, dict]:
    torch.set_num_threads(1)  # more only slow a network this small
    model = DQN(
        "MlpPolicy",
        intersections_v1.sb3_env(scenario, num_envs=256, discrete=3),
        learning_rate=LinearSchedule(5e-4, 0.0, 1.0),
        buffer_size=300_000,
        batch_size=256,
        gamma=0.997,  # with less, standing still seems cheaper than the risk of a crash
        n_steps=24,  # a crash comes some thirty steps after the choice that caused it
        train_freq=1,
        target_update_interval=25_000,
        exploration_final_eps=0.1,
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
