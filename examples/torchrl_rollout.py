"""A rollout of an untrained network through TorchRL's PettingZoo wrapper. Needs torchrl."""

import torch
import tyro
from tensordict import TensorDictBase
from tensordict.nn import TensorDictModule
from torch import nn
from torchrl.envs import PettingZooWrapper

from cav_env import intersections_v1


def main(scenario: str = "all-paths-15", steps: int = 1000, seed: int = 0) -> TensorDictBase:
    torch.manual_seed(seed)
    # TorchRL wants every agent there from the reset, and infos of numbers alone.
    slots = intersections_v1.parallel_env(scenario=scenario, fixed_agents=True, name_neighbours=False)
    env = PettingZooWrapper(slots, group_map={"slots": slots.possible_agents})
    network = nn.Sequential(nn.Linear(len(slots.feature_names), 1), nn.Tanh())
    policy = TensorDictModule(network, in_keys=[("slots", "observation")], out_keys=[("slots", "action")])
    with torch.no_grad():
        rollout = env.rollout(steps, policy, tensordict=env.reset(seed=seed), auto_reset=False)

    acted = rollout["slots", "info", "active"].bool()  # an empty slot's action is ignored
    rewards = rollout["next", "slots", "reward"]
    print(f"{len(rollout)} steps, {acted.sum()} actions, total reward {rewards[acted].sum():.1f}")
    return rollout


if __name__ == "__main__":
    tyro.cli(main)
