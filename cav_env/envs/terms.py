"""The reward's terms and the infos, as each version names them."""

from typing import Any

import numpy as np

from cav_env.sim.observing.versions import V0, Version
from cav_env.sim.outputs import ACCELERATION, APPLIED_ACTION, DELAY, ENERGY, FORCED, FUEL, INFO_NAMES, TERM_NAMES
from cav_env.sim.rewards import COST_WEIGHTS
from cav_env.world.cost import BREACH_COST

FORCED_BRAKING = "forced_braking"
# In the order of the simulator's weights.
COSTS = dict(zip(TERM_NAMES, COST_WEIGHTS, strict=True)) | {FORCED_BRAKING: BREACH_COST}


_STEADY = np.array((DELAY, FUEL, ENERGY, ACCELERATION, APPLIED_ACTION))  # the other infos are nearly always 0


class Terms:
    """`names` are those of the reward's terms, and `info_names` those of all the columns of the simulator's infos."""

    def __init__(self, names: tuple[str, ...], info_names: tuple[str, ...]) -> None:
        self.names, self.info_names = names, info_names
        self._blank, self._rare = dict.fromkeys(info_names, 0.0), np.setdiff1d(np.arange(len(info_names)), _STEADY)

    def by_name(self, infos: np.ndarray) -> dict[str, np.ndarray]:
        """The reward's terms in (n, columns) infos."""
        return {name: infos[:, self.info_names.index(name)] for name in self.names}

    def dicts(self, infos: np.ndarray, more: dict[str, Any] | None = None) -> list[dict[str, Any]]:
        """For (n, columns) infos, each with `more`. To copy a dict and change it is twice as fast as to build one."""
        blank, dicts, columns = self._blank | more if more else self._blank, [], infos.T
        for delay, fuel, energy, acceleration, applied in zip(*columns.take(_STEADY, 0).tolist()):  # noqa: B905 - slower
            info = blank.copy()
            info["delay"], info["fuel_ml"], info["energy"] = delay, fuel, energy
            info["acceleration"], info["applied_action"] = acceleration, applied
            dicts.append(info)
        if np.count_nonzero(rare := columns.take(self._rare, 0)):
            places, rows = rare.nonzero()
            for column, row, value in zip(
                self._rare[places].tolist(), rows.tolist(), rare[places, rows].tolist(), strict=True
            ):
                dicts[row][self.info_names[column]] = value
        return dicts


_V0 = Terms(TERM_NAMES, INFO_NAMES)
_V1 = Terms((*TERM_NAMES, FORCED_BRAKING), (*INFO_NAMES, FORCED_BRAKING))
_WITH_LINKS = Terms(_V1.names, (*_V1.info_names, "link_down"))


def terms_of(version: Version, links: bool = False) -> Terms:
    return _V0 if version == V0 else _WITH_LINKS if links else _V1


def weighted_rewards(infos: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For (n, columns) of -v1's infos."""
    return -infos[:, : len(TERM_NAMES)] @ weights[:-1] - infos[:, FORCED] * weights[-1]
