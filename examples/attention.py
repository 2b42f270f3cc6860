"""Stable-Baselines3's PPO on the raw `neighbours`, with attention over their blocks. Needs the [train] extra."""

import time

import gymnasium
import torch
import tyro
from stable_baselines3 import PPO
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import nn

import cav_env
from cav_env import intersections_v1


class Attention(BaseFeaturesExtractor):
    """The vehicle's own features ask a few questions of its neighbours, whose order therefore does not matter."""

    def __init__(self, space: gymnasium.Space, names: tuple[str, ...], heads: int = 4, width: int = 32) -> None:
        self._start = names.index("neighbour_0_present")
        self._block = sum(name.startswith("neighbour_0_") for name in names)
        super().__init__(space, self._start + width)
        self.heads = heads
        self.query = nn.Linear(self._start, width)
        self.encoder = nn.Sequential(nn.Linear(self._block, width), nn.ReLU(), nn.Linear(width, width))

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        own, blocks = rows[:, : self._start], rows[:, self._start :].unflatten(1, (-1, self._block))
        encoded = self.encoder(blocks).unflatten(2, (self.heads, -1))  # (rows, neighbours, heads, width of a head)
        scores = (encoded * self.query(own).unflatten(1, (1, self.heads, -1))).sum(3, keepdim=True)
        # The 1 in the sum lets a head attend to nobody, and an absent neighbour gets no weight.
        weights = scores.clamp(max=20.0).exp() * blocks[:, :, :1, None]
        answers = (weights * encoded).sum(1) / (1.0 + weights.sum(1))
        return torch.cat((own, answers.flatten(1)), dim=1)


def main(
    scenario: str = "crossing",
    observation: str = "neighbours:count=6,radius=150",
    steps: int = 4_000_000,
    episodes: int = 20,
    seed: int = 0,
) -> tuple[dict, dict]:
    torch.set_num_threads(1)  # More only slow a network this small.
    # Under PPO's discount, the full charge for a collision makes standing still the best that a beginner can do.
    env = intersections_v1.sb3_env(scenario, num_envs=512, observation=observation, reward_weights={"collision": 40})
    settings = intersections_v1.ppo_settings()
    settings["policy_kwargs"] |= {
        "features_extractor_class": Attention,
        "features_extractor_kwargs": {"names": env.feature_names},
    }
    model, started = PPO("MlpPolicy", env, seed=seed, device="cpu", **settings), time.process_time()
    before = cav_env.evaluate(model, scenario, episodes).to_dict()
    model.learn(steps)
    print(f"trained for {time.process_time() - started:.0f} CPU-seconds")
    after, throttle = (cav_env.evaluate(each, scenario, episodes).to_dict() for each in (model, "full-throttle"))
    for name, result in (("before training", before), ("after training", after), ("full throttle", throttle)):
        print(f"{name}: mean cost {result['mean_cost']:.2f} s, {result['clean_share']:.1%} of vehicles clean")
    return before, after


if __name__ == "__main__":
    tyro.cli(main)
