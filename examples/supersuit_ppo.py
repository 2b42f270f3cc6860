"""SuperSuit's usual recipe, on agents that are fixed slots. Needs the [train] extra and supersuit.

`intersections_v1.sb3_env` learns several times as fast, since most of these slots are empty.
"""

import supersuit
import torch
import tyro
from stable_baselines3 import PPO
from stable_baselines3.common.utils import set_random_seed

import cav_env
from cav_env import intersections_v1

# A hundredth of the cost's weights, which is a scale that PPO can take.
REWARD_WEIGHTS = {"delay": 0.01, "headway_breach": 0.2, "gap_breach": 0.2, "collision": 6.0, "unfinished": 3.0}


def main(
    scenario: str = "all-paths-15", steps: int = 4_000_000, copies: int = 32, episodes: int = 100, seed: int = 0
) -> tuple[dict, dict]:
    torch.set_num_threads(1)  # more only slow a network this small
    set_random_seed(seed)  # SuperSuit's wrapper fails on PPO(seed=...)
    env = intersections_v1.parallel_env(scenario, fixed_agents=True, reward_weights=REWARD_WEIGHTS)
    env = supersuit.pettingzoo_env_to_vec_env_v1(env)
    env = supersuit.concat_vec_envs_v1(env, copies, base_class="stable_baselines3")
    env.venv.reset(seed=seed)  # each copy gets a seed of its own
    model = PPO("MlpPolicy", env, device="cpu", **intersections_v1.ppo_settings())
    before = cav_env.evaluate(model, scenario, episodes).to_dict()
    after = cav_env.evaluate(model.learn(steps), scenario, episodes).to_dict()
    for when, result in (("before", before), ("after", after)):
        print(f"{when} training: mean cost {result['mean_cost']:.2f} s, {result['clean_share']:.1%} of vehicles clean")
    return before, after


if __name__ == "__main__":
    tyro.cli(main)
