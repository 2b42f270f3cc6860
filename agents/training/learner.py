"""A `Learner` is all that the training loop needs of an algorithm."""

from typing import NamedTuple, Protocol

import torch

from cav_env.agents.training.networks import TorchNetwork


class Round(NamedTuple):
    agent_steps: int
    statistics: dict[str, float]  # These go to TensorBoard.


class Learner(Protocol):
    networks: dict[str, TorchNetwork]  # "actor" is the policy. The optimizer has their parameters in this order.
    optimizer: torch.optim.Optimizer

    def improve(self, share_done: float) -> Round:
        """Gather some experience and learn from it, in about a second at most."""
