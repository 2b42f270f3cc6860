"""The one interface of everything that reads a view of the simulator and chooses the vehicles' actions."""

from typing import Protocol

import numpy as np


class Controller(Protocol):
    """A controller is made from a `View`, and is then called before each step.

    A subclass has to define only `__call__`. The other methods tell the score what happened in the latest call, and
    one that returns a single bool gives that answer for every world and slot.
    """

    reads_traffic: bool = True  # This is false for a controller whose actions do not depend on the vehicles' states.

    def __call__(self) -> np.ndarray:
        """Return a (worlds, slots) float32 array of actions, from −1 for full braking to 1 for full throttle.

        Only the slots of driving, automated vehicles count. A controller may be called more than once before a
        step, or not at all, and another controller's actions may be the ones that are sent.
        """
        raise NotImplementedError

    def flagged(self) -> np.ndarray | bool:
        """Return, by world and slot, whether the controller found no safe plan for the vehicle."""
        return False

    def fallen_back(self) -> np.ndarray | bool:
        """Return, by world, whether the controller has left the vehicles to a simpler method than its own."""
        return False

    def privileged(self) -> np.ndarray | bool:
        """Return, by world, whether the controller read the true state, and not only the messages that arrived."""
        return self.reads_traffic


class Planner(Controller, Protocol):
    """A planner is a controller that holds a schedule for each vehicle."""

    def targets(self, worlds: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """Return a (vehicles, legs) array of the times at which these vehicles are to pass each boundary.

        The times are those of the latest call, and they hold only for the boundaries that are still ahead.
        """
        raise NotImplementedError
