"""DAgger on teacher.py, which spends its time on the steps where a vehicle has a choice."""

import numpy as np
import torch

from cav_env.agents.saved_policy import Network
from cav_env.agents.training.environments import Environments, parts_of
from cav_env.agents.training.imitation import LEARNING_RATE, MEMORY, MINIBATCH, Memory
from cav_env.agents.training.learner import Round
from cav_env.agents.training.networks import PRECISION, Scaler, TorchNetwork, new_optimizer
from cav_env.agents.training.recipe import Recipe
from cav_env.agents.training.settings import Settings
from cav_env.agents.training.stakes import CONTESTED, write_stakes
from cav_env.agents.training.teacher import teacher_for
from cav_env.sim.observing.versions import V1
from cav_env.sim.view import View
from cav_env.utils.seeding import EpisodeName

_ROWS, _REUSE = 4096, 3.5  # new examples in a round, and how often each is drawn on average
_HANDOVER = 1_000_000  # agent-steps over which the policy takes the wheel from the teacher
_NOISE = 0.1  # on the policy's actions
_EASY_ROWS_KEPT = 0.15  # of those with nobody near, in which the policy rightly holds full throttle
_QUEUEING, _IN_A_QUEUE = 4.0, 0.3  # below so many m/s, haste costs this share
_SQUARED_WITHIN, _BEYOND_THE_LIMIT = 0.1, 1.1


class ReplanLearner:
    def __init__(
        self,
        settings: Settings,
        networks: dict[str, Network],
        first: EpisodeName,
        random: np.random.Generator,
        recipe: Recipe,
    ) -> None:
        self._actor, self._random, self._recipe = TorchNetwork(networks["actor"]), random, recipe
        self.networks, self.optimizer = {"actor": self._actor}, new_optimizer(self._actor)
        self._envs = envs = Environments(parts_of(settings), first, settings.options)
        self._teachers = [teacher_for(View(core.simulator), recipe.reorderings) for core in envs.cores]
        self._scaler, self._memory = Scaler(self._actor.scaling, envs.observations.shape[1]), Memory(MEMORY)
        self._has_no_humans = np.concatenate(
            [np.full(core.simulator.actions.size, not core.has_humans) for core in envs.cores]
        )
        self._played = 0 if settings.init is None and first.number == 0 else _HANDOVER

    def improve(self, share_done: float) -> Round:
        before, rows = self._played, 0
        while rows < _ROWS:
            rows += self._play()
        self.optimizer.param_groups[0]["lr"] = rate = LEARNING_RATE * (1.0 - share_done)
        losses = [self._update() for _ in range(int(_REUSE * rows) // MINIBATCH)]
        return Round(self._played - before, {"train/loss": float(np.mean(losses)), "train/learning_rate": rate})

    @torch.no_grad()
    def _play(self) -> int:
        """One step. Returns how many examples it gave."""
        envs, random = self._envs, self._random
        actions = np.concatenate([teacher() for teacher in self._teachers], axis=None)[envs.slots]
        stakes = np.empty(len(actions), np.int8)
        write_stakes(envs.observations, max(core.scenario.step_length for core in envs.cores), stakes)
        choosing = np.flatnonzero(stakes)
        inputs, labels = self._scaler(envs.observations[choosing]), actions[choosing].astype(np.float32)
        own = self._actor.in_blocks(inputs)
        is_hard = (stakes[choosing] == CONTESTED) | (np.minimum(labels, own) < 0.95)
        kept = np.flatnonzero(is_hard | (random.random(len(labels)) < _EASY_ROWS_KEPT))
        self._memory.add(inputs[kept].half().numpy(), labels[kept], self._costs_of_haste(choosing[kept]))
        drives = envs.in_share(self._played / _HANDOVER)[choosing]
        actions[choosing[drives]] = (own + _NOISE * random.standard_normal(len(own)))[drives]
        envs.step(actions)
        self._played += len(actions)
        return len(kept)

    def _costs_of_haste(self, rows: np.ndarray) -> np.ndarray:
        """Less in a queue without humans, where setting off is hardly ever what causes an incident."""
        envs = self._envs
        is_queueing = (V1.quantity("speed", envs.observations) < _QUEUEING) & self._has_no_humans[envs.slots]
        return np.float32(self._recipe.cost_of_haste) * np.where(is_queueing[rows], _IN_A_QUEUE, 1).astype(np.float32)

    def _update(self) -> float:
        inputs, labels, costs_of_haste = map(torch.from_numpy, self._memory.draw(MINIBATCH, self._random))
        too_fast = self._actor(inputs.to(PRECISION))[:, 0] - labels * torch.where(
            labels.abs() < 1.0, 1.0, _BEYOND_THE_LIMIT
        )
        costs = torch.where(too_fast > 0.0, costs_of_haste, 1.0)
        costs *= (labels.abs() < 1.0) | (too_fast * labels < 0.0)  # beyond the limit, the action is clipped anyway
        errors = torch.nn.functional.smooth_l1_loss(
            too_fast, torch.zeros_like(labels), reduction="none", beta=_SQUARED_WITHIN
        )
        loss = (costs * errors).mean()
        self.optimizer.zero_grad()
        loss.backward()
        self.optimizer.step()
        return loss.item()
