"""`dagger-windows` is DAgger on the rule in `teacher.py`. It keeps mostly the steps on which the policy errs."""

import numpy as np
import torch

from cav_env.agents.saved_policy import NeuralNetwork
from cav_env.agents.training.difficulty import write_difficulties
from cav_env.agents.training.environments import environments_of
from cav_env.agents.training.imitation.cloning import LEARNING_RATE, MEMORY, MINIBATCH, Memory
from cav_env.agents.training.imitation.haste import at_a_line_with_a_rival, costs_of_haste
from cav_env.agents.training.imitation.teacher import Teachers
from cav_env.agents.training.learner import Round
from cav_env.agents.training.networks import TorchNetwork, new_muon, new_optimizer
from cav_env.agents.training.recipe import Recipe
from cav_env.agents.training.settings import Settings
from cav_env.envs.batch import Batch
from cav_env.observations.windows import WINDOWS
from cav_env.utils.seeding import EpisodeName

_ROWS, _REUSE = 4096, 4.0  # A round has so many new examples, and each is drawn so often on average.
_LARGE_MINIBATCH = 2048  # The larger networks take a third of the time for each row in a minibatch of this size.
_MUON_RATE = 2.0  # Muon's learning rate is this multiple of Adam's.
_HANDOVER = 1_000_000  # The policy takes over from the teacher during this many agent-steps.
_NOISE = 0.05  # This is the standard deviation of the noise on the policy's actions.
# A good policy so seldom overshoots a line that it never learns what to do next. So among drivers it has a lapse on
# this share of its steps at a line, in which up to so much is added to its action.
_LAPSES, _WORST_LAPSE = 0.03, 2.0
_CLEAR_ERROR = 0.3  # The chance that a row is kept grows with the policy's error, and is 1 from this error on.
# No policy sees why the planner holds back, so its errors there never end, and would crowd out the other rows.
_PLANNERS_ROWS_KEPT = 0.3
_STANDING = 1e-3  # m/s
_SQUARED_WITHIN, _BEYOND_THE_LIMIT = 0.1, 1.1


class WindowsLearner:
    def __init__(
        self,
        settings: Settings,
        networks: dict[str, NeuralNetwork],
        first: EpisodeName,
        random: np.random.Generator,
        recipe: Recipe,
    ) -> None:
        self._actor, self._random, self._recipe = TorchNetwork(networks["actor"], settings.bfloat16), random, recipe
        self.networks, self.optimizer = {"actor": self._actor}, new_optimizer(self._actor)
        self._envs, self._teachers = environments_of(settings, first), dict[Batch, Teachers]()
        self._memory = Memory(MEMORY)
        self._muon = new_muon(self._actor) if settings.tracks else None
        self._rate = LEARNING_RATE / 2.0 if settings.tracks else LEARNING_RATE  # That network is twice as wide.
        self._minibatch = _LARGE_MINIBATCH if settings.tracks else MINIBATCH
        self._played = 0 if settings.init is None and first.number == 0 else _HANDOVER

    def improve(self, share_done: float) -> Round:
        before, rows = self._played, 0
        self._envs.rotate()
        self._teachers = {
            env: self._teachers.get(env) or Teachers(env, self._recipe.rounds) for env in self._envs.batches
        }
        while rows < _ROWS:
            rows += self._play()
        self.optimizer.param_groups[0]["lr"] = rate = self._rate * (1.0 - share_done)
        if self._muon is not None:
            self._muon.param_groups[0]["lr"] = _MUON_RATE * rate
        losses = [self._update() for _ in range(int(_REUSE * rows) // self._minibatch)]
        return Round(self._played - before, {"train/loss": float(np.mean(losses)), "train/learning_rate": rate})

    def _play(self) -> int:
        """Play one step, and return how many examples it gave."""
        envs, random = self._envs, self._random
        actions = np.concatenate([teacher() for teacher in self._teachers.values()], axis=None)[envs.slots]
        windows, difficulties = envs.windows(), np.empty(len(actions), np.int8)
        write_difficulties(windows, envs.longest_step, difficulties)
        choosing = np.flatnonzero(difficulties)
        rows, labels = envs.observations[choosing], actions[choosing].astype(np.float32)
        own = self._actor.outputs(rows)
        by_planner, windows = self._by_planner()[choosing], windows[choosing]
        haste = costs_of_haste(windows, labels, by_planner, self._recipe)
        stands = WINDOWS.quantity("speed", windows) < _STANDING
        both_stay = stands & (np.maximum(own, labels) < -_NOISE)
        errors = np.abs(own.clip(-1.0, 1.0) - labels) * ~both_stay
        chances = np.minimum(self._recipe.easy_rows_kept + errors / _CLEAR_ERROR, 1.0)
        chances[by_planner & (haste < 1.0) & ~stands] *= _PLANNERS_ROWS_KEPT
        kept = np.flatnonzero(random.random(len(labels)) < chances)
        self._memory.add(rows[kept], labels[kept], haste[kept])
        drives = envs.in_share(self._played / _HANDOVER)[choosing]
        # Noise would set a vehicle going that the policy leaves standing for ever, and so hide that error.
        taken = own + _NOISE * ~stands * random.standard_normal(len(own))
        lapses = by_planner & at_a_line_with_a_rival(windows) & (random.random(len(own)) < _LAPSES)
        taken[lapses] = own[lapses].clip(-1.0, 1.0) + random.uniform(0.0, _WORST_LAPSE, lapses.sum())
        actions[choosing[drives]] = taken[drives]
        envs.step(actions)
        self._played += len(actions)
        return len(kept)

    def _by_planner(self) -> np.ndarray:
        return np.concatenate([each.are_planners() for each in self._teachers.values()], axis=None)[self._envs.slots]

    def _update(self) -> float:
        rows, labels, haste = map(torch.from_numpy, self._memory.draw(self._minibatch, self._random))
        too_fast = self._actor(rows)[:, 0] - labels * torch.where(labels.abs() < 1.0, 1.0, _BEYOND_THE_LIMIT)
        costs = torch.where(too_fast > 0.0, haste, 1.0)
        costs *= (labels.abs() < 1.0) | (too_fast * labels < 0.0)  # Beyond the limit, the action is clipped anyway.
        errors = torch.nn.functional.smooth_l1_loss(
            too_fast, torch.zeros_like(labels), reduction="none", beta=_SQUARED_WITHIN
        )
        loss = (costs * errors).mean()
        self.optimizer.zero_grad()
        loss.backward()
        if self._muon is not None:
            self._muon.step()
            self._muon.zero_grad()  # Adam passes over the weights that have no gradient.
        self.optimizer.step()
        return loss.item()
