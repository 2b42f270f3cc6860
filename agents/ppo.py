"""Training one policy for all vehicles with Stable-Baselines3's PPO."""

import collections
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback

from cav_env.agents.saved_policy import save_policy
from cav_env.agents.sb3_parts import OccupiedRowsBuffer, RivalPolicy
from cav_env.envs.sb3 import IntersectionsVecEnv
from cav_env.sim.arrays import CRASHED
from cav_env.sim.simulator import slots_for_all
from cav_env.world.scenario import Scenario

ROWS = 3840
LEARNING_RATE = 1e-3
# Scaled down for the critic, and with the rare costs lowered against delay, which steadies the gradient.
REWARD_WEIGHTS = {"delay": 0.1, "headway_breach": 1.0, "gap_breach": 1.0, "collision": 3.0, "unfinished": 3.0}
CHECKPOINT_EVERY = 10.0  # s
_RECENT_TRIPS = 2000


class Status(NamedTuple):
    """How far training is. The figures are of the latest trips, which include exploration."""

    seconds: float
    agent_steps: int
    crashed_share: float | None
    mean_cost: float | None


def train_ppo(
    scenario: Scenario,
    seconds: float,
    seed: int,
    file: Path,
    show: Callable[[Status], None],
    should_stop: Callable[[], bool],
) -> Status:
    """Train for a time, keeping a recent policy in `file` throughout and the final one at the end."""
    torch.set_num_threads(1)  # the network is too small to gain from more
    slots = slots_for_all(scenario)
    env = IntersectionsVecEnv(scenario, max(ROWS // slots, 1) * slots, reward_weights=REWARD_WEIGHTS)
    supervisor = _Supervisor(env, seconds, file, {"algorithm": "ppo", "scenario": scenario.name, "seed": seed})
    supervisor.show, supervisor.should_stop = show, should_stop
    model = PPO(
        RivalPolicy,
        env,
        learning_rate=lambda _: LEARNING_RATE * supervisor.share_left(),
        n_steps=64,
        batch_size=1024,
        n_epochs=3,
        gamma=0.99,
        gae_lambda=0.95,
        rollout_buffer_class=OccupiedRowsBuffer,
        policy_kwargs={"log_std_init": -0.5},
        seed=seed,
        device="cpu",
    )
    model.learn(total_timesteps=2**62, callback=supervisor)
    return supervisor.status()


class _Supervisor(BaseCallback):
    """Keeps the time, the tally and the checkpoint."""

    show: Callable[[Status], None]
    should_stop: Callable[[], bool]

    def __init__(self, env: IntersectionsVecEnv, seconds: float, file: Path, provenance: dict) -> None:
        super().__init__()
        self._simulator, self._seconds, self._file, self._provenance = env._core.simulator, seconds, file, provenance
        self._started, self._saved_at = time.monotonic(), -np.inf
        self._agent_steps = 0
        self._recent: collections.deque[tuple[bool, float]] = collections.deque(maxlen=_RECENT_TRIPS)

    def share_left(self) -> float:
        return max(1.0 - self._elapsed() / self._seconds, 0.0)

    def status(self) -> Status:
        crashed, cost = np.mean(self._recent, axis=0).tolist() if self._recent else (None, None)
        return Status(self._elapsed(), self._agent_steps, crashed, cost)

    def _elapsed(self) -> float:
        return time.monotonic() - self._started

    def _on_training_start(self) -> None:
        self._started = time.monotonic()  # compiling the kernels is not training

    def _on_rollout_start(self) -> None:
        if self._elapsed() - self._saved_at >= CHECKPOINT_EVERY:
            self._save()
        self.show(self.status())

    def _on_step(self) -> bool:
        self._agent_steps += int(np.count_nonzero(self.locals["obs_tensor"][:, 0]))
        for row in np.flatnonzero(self.locals["dones"]).tolist():
            info = self.locals["infos"][row]
            trip = self._simulator.worlds.trips[info["world"], info["vehicle_id"]]
            self._recent.append((trip["outcome"] == CRASHED, trip["cost"]))
        return self._elapsed() < self._seconds and not self.should_stop()

    def _on_training_end(self) -> None:
        self._save()

    def _save(self) -> None:
        assert isinstance(self.model.policy, RivalPolicy)
        effort = {"seconds": round(self._elapsed(), 1), "agent_steps": self._agent_steps}
        save_policy(self._file, self.model.policy.export(), self._provenance | effort)
        self._saved_at = self._elapsed()
