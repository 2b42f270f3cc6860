"""A rollout of an untrained network through TorchRL's PettingZoo wrapper. Needs torchrl."""

import torch
import tyro
from pettingzoo.utils import BaseParallelWrapper
from tensordict import TensorDictBase
from tensordict.nn import TensorDictModule
from torch import nn
from torchrl.envs import PettingZooWrapper

from cav_env import intersections_v0


class EveryoneAtReset(BaseParallelWrapper):
    """TorchRL wants an observation and an info for every possible agent at a reset, also for those yet to come."""

    def reset(self, seed: int | None = None, options: dict | None = None) -> tuple[dict, dict]:
        observations, infos = self.env.reset(seed=seed, options=options)
        no_observation, no_info = 0.0 * observations[self.agents[0]], dict.fromkeys(infos[self.agents[0]], 0.0)
        everyone = self.possible_agents
        return dict.fromkeys(everyone, no_observation) | observations, dict.fromkeys(everyone, no_info) | infos


def main(scenario: str = "all-paths-15", steps: int = 1000, seed: int = 0) -> TensorDictBase:
    torch.manual_seed(seed)
    vehicles = intersections_v0.parallel_env(scenario=scenario)
    # Vehicles join and leave: a mask tells which rows are on the road, and one that leaves does not end the episode.
    env = PettingZooWrapper(
        EveryoneAtReset(vehicles), group_map={"vehicles": vehicles.possible_agents}, use_mask=True, done_on_any=False
    )
    network = nn.Sequential(nn.Linear(len(vehicles.feature_names), 1), nn.Tanh())
    policy = TensorDictModule(network, in_keys=[("vehicles", "observation")], out_keys=[("vehicles", "action")])
    with torch.no_grad():
        rollout = env.rollout(steps, policy, tensordict=env.reset(seed=seed), auto_reset=False)

    acted, rewards = rollout["vehicles", "mask"], rollout["next", "vehicles", "reward"]
    print(f"{len(rollout)} steps, {acted.sum()} actions, total reward {rewards[acted].sum():.1f}")
    return rollout


if __name__ == "__main__":
    tyro.cli(main)
