"""MAPPO on the batched environment: one actor for all vehicles, and a critic that also sees the whole road.

Needs the [train] extra.
"""

import numpy as np
import torch
import tyro
from torch import nn

import cav_env
from cav_env import intersections_v1

DISCOUNT, TRACE, CLIP, EPOCHS, MINIBATCHES = 0.995, 0.9, 0.2, 2, 32
LEARNING_RATE, REWARD_SCALE = 2e-3, 0.01


def network(inputs: int, outputs: int) -> nn.Module:
    layers = nn.Sequential(nn.Linear(inputs, 64), nn.ReLU(), nn.Linear(64, 64), nn.ReLU(), nn.Linear(64, outputs))
    for layer, gain in zip(layers[::2], (2.0, 1.4, 0.01), strict=True):
        nn.init.orthogonal_(layer.weight, gain)
    return layers


class Agent(nn.Module):
    def __init__(self, features: int, state_size: int) -> None:
        super().__init__()
        self.actor, self.log_std = network(features, 1), nn.Parameter(torch.full((1,), -0.5))
        self.road, self.critic = network(state_size, 16), network(features + 16, 1)

    def policy(self, observations: torch.Tensor) -> torch.distributions.Normal:
        return torch.distributions.Normal(self.actor(observations), self.log_std.exp())

    def value(self, observations: torch.Tensor, states: torch.Tensor, state_rows: torch.Tensor) -> torch.Tensor:
        """Vehicles of one world share its state, which is encoded once for them all."""
        needed, rows = state_rows.unique(return_inverse=True)
        return self.critic(torch.cat([observations, self.road(states[needed])[rows]], dim=1))[:, 0]


def advantages_of(rewards: np.ndarray, values: np.ndarray, goes_on: np.ndarray) -> np.ndarray:
    """Generalised advantage estimation along each slot, which a vehicle keeps. `values` has one more step."""
    advantages, later = np.zeros_like(rewards), 0.0
    for step in reversed(range(len(rewards))):
        error = rewards[step] + DISCOUNT * goes_on[step] * values[step + 1] - values[step]
        advantages[step] = later = error + DISCOUNT * TRACE * goes_on[step] * later
    return advantages


def main(
    scenario: str = "light", updates: int = 150, worlds: int = 48, steps: int = 64, episodes: int = 100, seed: int = 0
) -> tuple[Agent, dict, dict]:
    torch.manual_seed(seed)
    torch.set_num_threads(1)  # more only slow a network this small
    env = intersections_v1.vector_env(scenario, num_worlds=worlds)
    agent = Agent(len(env.feature_names), len(env.state_names))
    optimiser = torch.optim.Adam(agent.parameters())

    def score() -> dict:
        with torch.no_grad():
            return cav_env.evaluate(lambda rows: agent.actor(torch.tensor(rows)).numpy(), scenario, episodes).to_dict()

    before = score()
    observations, info = env.reset(seed=seed)
    for update in range(updates):
        optimiser.param_groups[0]["lr"] = LEARNING_RATE * (1 - update / updates)
        acted, goes_on = np.zeros((2, steps, worlds, env.slots), bool)
        rewards, values = np.zeros(acted.shape, np.float32), np.zeros((steps + 1, worlds, env.slots), np.float32)
        rollout = []
        with torch.no_grad():
            for step in range(steps + 1):
                active = info["active"]  # most slots are empty, so only these rows are kept
                seen, state = torch.tensor(observations[active]), torch.tensor(env.state())
                world = torch.tensor(active.nonzero()[0])
                values[step][active] = agent.value(seen, state, world).numpy()
                if step == steps:
                    break
                policy, actions = agent.policy(seen), np.zeros((*active.shape, 1), np.float32)
                chosen = policy.sample()
                actions[active] = chosen.numpy()
                observations, reward, terminated, _truncated, info = env.step(actions)  # only max_cycles truncates
                acted[step], goes_on[step], rewards[step] = active, active & ~terminated, REWARD_SCALE * reward
                rollout.append((seen, chosen, policy.log_prob(chosen)[:, 0], state, step * worlds + world))

        seen, chosen, old_log_probs, states, state_rows = map(torch.cat, zip(*rollout, strict=True))
        advantages = torch.tensor(advantages_of(rewards, values, goes_on)[acted])
        returns = advantages + torch.tensor(values[:-1][acted])
        advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
        for _ in range(EPOCHS):
            for rows in torch.randperm(len(seen)).chunk(MINIBATCHES):
                ratio = (agent.policy(seen[rows]).log_prob(chosen[rows])[:, 0] - old_log_probs[rows]).exp()
                gain = torch.min(ratio * advantages[rows], ratio.clamp(1 - CLIP, 1 + CLIP) * advantages[rows])
                error = agent.value(seen[rows], states, state_rows[rows]) - returns[rows]
                optimiser.zero_grad()
                (0.5 * error.square().mean() - gain.mean()).backward()
                nn.utils.clip_grad_norm_(agent.actor.parameters(), 0.5)
                optimiser.step()

    after = score()
    for when, result in (("before", before), ("after", after)):
        print(f"{when} training: mean cost {result['mean_cost']:.1f} s, {result['clean_share']:.1%} of vehicles clean")
    return agent, before, after


if __name__ == "__main__":
    tyro.cli(main)
