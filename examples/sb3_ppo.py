"""Stable-Baselines3's own PPO drives every vehicle. Needs the [train] extra."""

import time

import torch
import tyro
from stable_baselines3 import PPO

import cav_env
from cav_env import intersections_v1


def main(scenario: str = "light", steps: int = 5_000_000, episodes: int = 100, seed: int = 0) -> tuple[dict, dict]:
    torch.set_num_threads(1)  # more only slow a network this small
    env = intersections_v1.sb3_env(scenario, num_envs=512)
    model = PPO("MlpPolicy", env, seed=seed, device="cpu", **intersections_v1.ppo_settings())
    before, started = cav_env.evaluate(model, scenario, episodes).to_dict(), time.process_time()
    model.learn(steps)
    print(f"trained for {time.process_time() - started:.0f} CPU-seconds")
    after = cav_env.evaluate(model, scenario, episodes).to_dict()
    for when, result in (("before", before), ("after", after)):
        print(f"{when} training: mean cost {result['mean_cost']:.2f} s, {result['clean_share']:.1%} of vehicles clean")
    return before, after


if __name__ == "__main__":
    tyro.cli(main)
