"""MaskablePPO learns the crossing order on Scheduling-v1. Needs the [train] extra and sb3-contrib."""

import time

import gymnasium
import numpy as np
import torch
import tyro
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import cav_env
from cav_env import intersections_v1


def main(scenario: str = "heavy", steps: int = 30_000, episodes: int = 50, seed: int = 0) -> dict[str, float]:
    def maskable_ppo(observation: np.ndarray, action_mask: np.ndarray) -> np.ndarray:
        return model.predict(observation, action_masks=action_mask, deterministic=True)[0]

    torch.set_num_threads(1)  # More would only slow a network this small.
    # Most of a step's reward is the newcomer's delay, which no action can avoid. A short horizon keeps that noise down.
    gamma = 0.5
    envs = DummyVecEnv([lambda: gymnasium.make("cav_env/Scheduling-v1", scenario=scenario)] * 16)
    model = MaskablePPO(
        "MlpPolicy",
        VecNormalize(envs, norm_obs=False, gamma=gamma),  # The observations are scaled already.
        learning_rate=2e-3,
        n_steps=64,
        batch_size=256,
        n_epochs=8,
        gamma=gamma,
        gae_lambda=0.5,
        seed=seed,
        device="cpu",
    )
    started = time.process_time()
    model.learn(steps)
    print(f"trained for {model.num_timesteps:,} steps in {time.process_time() - started:.0f} CPU-seconds")

    env = intersections_v1.parallel_env(scenario)
    learned = cav_env.make_policy("expert", env, order=cav_env.as_order(maskable_ppo))
    costs = {}
    for name, policy in {"expert": "expert", "replan": "replan", "MaskablePPO": learned}.items():
        score = cav_env.evaluate(policy, scenario, episodes).to_dict()
        costs[name] = score["mean_cost"]
        print(f"{name:<12} mean cost {costs[name]:.2f} s, {score['clean_share']:.1%} clean")
    return costs


if __name__ == "__main__":
    tyro.cli(main)
