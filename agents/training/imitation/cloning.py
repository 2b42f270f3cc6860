"""Behavioural cloning and DAgger both fit the expert's actions by regression. They differ only in who drives."""

from pathlib import Path

import numpy as np
import torch

from cav_env.agents.saved_policy import NeuralNetwork
from cav_env.agents.training.environments import environments_of
from cav_env.agents.training.imitation.demonstrations import Examples, play_examples, read_examples, training_manifest
from cav_env.agents.training.learner import Round
from cav_env.agents.training.networks import TorchNetwork, new_optimizer
from cav_env.agents.training.settings import Settings
from cav_env.datasets import load
from cav_env.utils.errors import InputError
from cav_env.utils.seeding import EpisodeName

LEARNING_RATE = 2e-3  # It falls to zero over the budget.
MINIBATCH = 512
MEMORY = 1_000_000  # So many of the latest examples are kept.
REUSE = 4  # An example is drawn this often, on average.
HANDOVER = 0.2  # DAgger's policy takes over from the expert during this share of the budget.
_SQUARED_WITHIN = 0.1  # A larger error counts in proportion, since the expert's action has jumps.


class Memory:
    """A memory holds the latest examples, as an array for each of their columns."""

    def __init__(self, capacity: int) -> None:
        self._capacity, self._added, self._columns = capacity, 0, list[np.ndarray]()

    def add(self, *columns: np.ndarray) -> None:
        self._columns = self._columns or [np.empty((self._capacity, *each.shape[1:]), each.dtype) for each in columns]
        places = (self._added + np.arange(len(columns[0]))) % self._capacity
        for kept, new in zip(self._columns, columns, strict=True):
            kept[places] = new
        self._added += len(places)

    def draw(self, count: int, random: np.random.Generator) -> list[np.ndarray]:
        places = random.integers(min(self._added, self._capacity), size=count)
        return [column.take(places, axis=0) for column in self._columns]


class ImitationLearner:
    def __init__(
        self, settings: Settings, networks: dict[str, NeuralNetwork], first: EpisodeName, random: np.random.Generator
    ) -> None:
        self._actor, self._settings, self._random = TorchNetwork(networks["actor"], settings.bfloat16), settings, random
        self.networks, self.optimizer = {"actor": self._actor}, new_optimizer(self._actor)
        self._envs = environments_of(settings, first)
        features = self._envs.observations.shape[1]
        self._memory, self._recorded = Memory(MEMORY), None
        if settings.dataset is not None:
            recorded = training_manifest(Path(settings.dataset))["feature_names"]
            if settings.options.get("observe_plan") and "plan_time_0" not in recorded:
                raise InputError(f"{settings.dataset} was recorded without --observe-plan, so it has no plans")
            self._recorded = read_examples(load(settings.dataset), networks["actor"].reads, features, random)

    def improve(self, share_done: float) -> Round:
        examples = self._new_examples(share_done)
        self._memory.add(*(each.astype(np.float32, copy=False) for each in examples))
        self.optimizer.param_groups[0]["lr"] = rate = LEARNING_RATE * (1.0 - share_done)
        losses = [self._update() for _ in range(max(REUSE * len(examples.actions) // MINIBATCH, 1))]
        return Round(len(examples.actions), {"train/loss": float(np.mean(losses)), "train/learning_rate": rate})

    def _new_examples(self, share_done: float) -> Examples:
        if self._recorded is not None:
            return next(self._recorded)
        self._envs.rotate()
        policy_share = 0.0
        if self._settings.algorithm == "dagger":
            policy_share = share_done / HANDOVER if self._settings.init is None else 1.0
        return play_examples(self._envs, self._actor.export(), policy_share)

    def _update(self) -> float:
        observations, labels = map(torch.from_numpy, self._memory.draw(MINIBATCH, self._random))
        actions = self._actor(observations)[:, 0]
        loss = torch.nn.functional.smooth_l1_loss(actions, labels, beta=_SQUARED_WITHIN)
        self.optimizer.zero_grad()
        loss.backward()
        self.optimizer.step()
        return loss.item()
