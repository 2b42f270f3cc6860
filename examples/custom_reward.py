"""Two ways to change the reward. They work on every environment, and neither moves the score."""

import numpy as np
import tyro

import cav_env
from cav_env import intersections_v1


def eco_reward(terms: dict[str, np.ndarray]) -> np.ndarray:
    """Each term is a flat array over the vehicles that acted in this step."""
    incident = terms["collision"] + terms["unfinished"] + terms["headway_breach"] + terms["gap_breach"] > 0
    return np.where(incident, -100.0, -terms["fuel_ml"])


def mean_return(scenario: str, seed: int, **options: object) -> float:
    env = intersections_v1.vector_env(scenario, num_worlds=1, **options)
    expert = cav_env.make_policy("expert", env)
    observations, info = env.reset(seed=seed)
    total, vehicles = 0.0, 0
    while not info["episode_over"].all():
        observations, rewards, terminated, _truncated, info = env.step(expert(observations))
        total, vehicles = total + rewards.sum(), vehicles + terminated.sum()
    return total / vehicles


def main(scenario: str = "medium", seed: int = 0) -> dict[str, float]:
    returns = {
        "default": mean_return(scenario, seed),
        "weighted": mean_return(scenario, seed, reward_weights={"energy": 0.1}),  # other weights stay as they are
        "eco": mean_return(scenario, seed, reward_fn=eco_reward),
    }
    for name, value in returns.items():
        print(f"the expert's mean return under the {name} reward: {value:.2f}")
    return returns


if __name__ == "__main__":
    tyro.cli(main)
