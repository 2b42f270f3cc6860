"""One episode of the PettingZoo environment, step by step. Put your own policy in the expert's place."""

from collections import Counter

import tyro

import cav_env
from cav_env import intersections_v1


def main(scenario: str = "medium", seed: int = 0) -> dict[str, float]:
    env = intersections_v1.parallel_env(scenario=scenario)
    policy = cav_env.make_policy("expert", env)
    returns: Counter = Counter()

    observations, _infos = env.reset(seed=seed)
    while env.agents:  # vehicles join and leave as the episode goes on
        observations, rewards, _terminations, _truncations, _infos = env.step(policy(observations))
        returns.update(rewards)

    print(f"{len(returns)} vehicles, mean return {returns.total() / len(returns):.2f}")
    return dict(returns)


if __name__ == "__main__":
    tyro.cli(main)
