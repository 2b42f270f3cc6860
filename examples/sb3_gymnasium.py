"""Stable-Baselines3's PPO drives one vehicle among experts. Needs the [train] extra."""

import gymnasium
import torch
import tyro
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import cav_env  # noqa: F401 - importing it registers the environment


def main(scenario: str = "light", steps: int = 50_000, episodes: int = 50, seed: int = 0) -> tuple[PPO, float, float]:
    def make() -> gymnasium.Env:
        return Monitor(gymnasium.make("cav_env/Intersections-v1", scenario=scenario))

    def mean_return() -> float:
        env = DummyVecEnv([make])
        env.seed(seed + 1)  # episodes that training never sees
        return evaluate_policy(model, env, n_eval_episodes=episodes)[0]

    torch.set_num_threads(1)  # more only slow a network this small
    # A crash costs 600 and a step's delay under 1, so the rewards need scaling. The observations are scaled already.
    training = VecNormalize(DummyVecEnv([make]), norm_obs=False)
    model = PPO("MlpPolicy", training, n_steps=min(steps, 1024), seed=seed, device="cpu")
    before = mean_return()
    model.learn(steps)
    after = mean_return()
    print(f"mean return {before:.1f} before training, {after:.1f} after")
    return model, before, after


if __name__ == "__main__":
    tyro.cli(main)
