"""Observations as a user would write them."""

import numpy as np
from gymnasium.spaces import Box


class Places:
    space = Box(-np.inf, np.inf, (2, 2), np.float32)

    def __init__(self):
        self.spoil = None

    def __call__(self, view):
        vehicles = view.vehicles
        rows = np.stack([vehicles[field] for field in ("x", "y", "speed", "position")], -1).reshape(*view.shape, 2, 2)
        return rows if self.spoil is None else self.spoil(rows)


places = Places()


def cruise(rows):
    return np.clip(12.0 - rows[:, 1, :1], -1, 1)
