"""One policy for all vehicles learns by the updates of Stable-Baselines3's PPO, from rollouts that we gather."""

import math
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger

from cav_env.agents.saved_policy import NeuralNetwork
from cav_env.agents.training.environments import environments_of
from cav_env.agents.training.learner import Round
from cav_env.agents.training.networks import TorchNetwork, new_critic
from cav_env.agents.training.ppo.rollouts import Collector
from cav_env.agents.training.ppo.sb3_parts import RivalPolicy
from cav_env.agents.training.ppo.shaping import Shaping
from cav_env.agents.training.settings import Settings
from cav_env.envs.actions import Actions
from cav_env.utils.seeding import EpisodeName

LEARNING_RATE = 2e-3  # It falls to zero over the budget.
FIRST_NOISE, LAST_NOISE = 0.6, 0.2  # These are standard deviations of the actions.
MINIBATCH = 1024
# An untrained critic would spoil a trained policy, so after `--init` it learns alone for this share of the budget.
_CRITIC_FIRST = 0.03


class PpoLearner:
    def __init__(
        self, settings: Settings, networks: dict[str, NeuralNetwork], first: EpisodeName, random: np.random.Generator
    ) -> None:
        envs, actor = environments_of(settings, first), networks["actor"]
        shaping = Shaping(envs, settings.reward_weights)
        exact_sensors = not (settings.options.get("position_noise") or settings.options.get("speed_noise"))
        self._collector = Collector(envs, shaping, exact_sensors, random)
        self._actor_waits = 0.0 if settings.init is None else _CRITIC_FIRST
        self._share_left = 1.0
        self._model: Any = PPO(
            RivalPolicy,
            None,  # type: ignore[arg-type]
            learning_rate=lambda _: LEARNING_RATE * self._share_left,
            n_steps=1,  # This sizes PPO's own buffer, which is never filled.
            batch_size=MINIBATCH,
            n_epochs=1,  # New experience costs less than a second pass.
            policy_kwargs={"actor": actor, "critic": networks.get("critic") or new_critic(actor, random)},
            seed=int(random.integers(2**32)),
            device="cpu",
            _init_setup_model=False,
        )
        self._model.observation_space = Box(-1.0, 1.0, envs.observations.shape[1:])
        self._model.action_space, self._model.n_envs = Actions().space(), 1
        self._model._setup_model()
        self._model.set_logger(Logger(None, []))
        both: Any = self._model.policy.mlp_extractor
        self.networks: dict[str, TorchNetwork] = {"actor": both.actor, "critic": both.critic}
        both.actor.in_bfloat16 = both.critic.in_bfloat16 = settings.bfloat16
        self.optimizer = self._model.policy.optimizer

    def improve(self, share_done: float) -> Round:
        model, self._share_left = self._model, 1.0 - share_done
        noise = FIRST_NOISE + (LAST_NOISE - FIRST_NOISE) * share_done
        model.policy.log_std.fill_(math.log(noise))
        self.networks["actor"].requires_grad_(share_done >= self._actor_waits)
        model.rollout_buffer, agent_steps = self._collector.collect(model.policy.mlp_extractor, noise)
        if len(model.rollout_buffer.values) > 1:
            model.train()
        return Round(agent_steps, dict(model.logger.name_to_value))
