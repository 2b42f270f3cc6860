"""The reward's terms and the infos, as each version names them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cav_env.sim.observing.versions import V0, Version
from cav_env.sim.outputs import FORCED, INFO_NAMES, TERM_NAMES
from cav_env.sim.rewards import COST_WEIGHTS
from cav_env.world.cost import BREACH_COST

FORCED_BRAKING = "forced_braking"
# In the order of the simulator's weights.
COSTS = dict(zip(TERM_NAMES, COST_WEIGHTS, strict=True)) | {FORCED_BRAKING: BREACH_COST}


def _info_dict_v0(
    delay: float,
    headway: float,
    gap: float,
    crash: float,
    stuck: float,
    fuel: float,
    energy: float,
    acceleration: float,
    applied: float,
    shielded: float,
    outside: float,
) -> dict[str, float]:
    """A row of infos under INFO_NAMES, spelt out because that is three times as fast as zipping."""
    return {
        "delay": delay,
        "headway_breach": headway,
        "gap_breach": gap,
        "collision": crash,
        "unfinished": stuck,
        "fuel_ml": fuel,
        "energy": energy,
        "acceleration": acceleration,
        "applied_action": applied,
        "shielded": shielded,
        "never_entered_cost": outside,
    }


def _info_dict_v1(
    delay: float,
    headway: float,
    gap: float,
    crash: float,
    stuck: float,
    fuel: float,
    energy: float,
    acceleration: float,
    applied: float,
    shielded: float,
    outside: float,
    forced: float,
) -> dict[str, float]:
    return {
        "delay": delay,
        "headway_breach": headway,
        "gap_breach": gap,
        "collision": crash,
        "unfinished": stuck,
        "fuel_ml": fuel,
        "energy": energy,
        "acceleration": acceleration,
        "applied_action": applied,
        "shielded": shielded,
        "never_entered_cost": outside,
        "forced_braking": forced,
    }


def _info_dict_with_links(*row: float) -> dict[str, float]:
    return _info_dict_v1(*row[:-1]) | {"link_down": row[-1]}


class Terms(NamedTuple):
    names: tuple[str, ...]  # of the reward's terms
    info_names: tuple[str, ...]  # of the columns of the simulator's infos, which include those
    info_dict: Callable[..., dict[str, float]]

    def by_name(self, infos: np.ndarray) -> dict[str, np.ndarray]:
        """The reward's terms in (n, columns) infos."""
        return {name: infos[:, self.info_names.index(name)] for name in self.names}


_V0 = Terms(TERM_NAMES, INFO_NAMES, _info_dict_v0)
_V1 = Terms((*TERM_NAMES, FORCED_BRAKING), (*INFO_NAMES, FORCED_BRAKING), _info_dict_v1)
_WITH_LINKS = Terms(_V1.names, (*_V1.info_names, "link_down"), _info_dict_with_links)


def terms_of(version: Version, links: bool = False) -> Terms:
    return _V0 if version == V0 else _WITH_LINKS if links else _V1


def weighted_rewards(infos: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For (n, columns) of -v1's infos."""
    return -infos[:, : len(TERM_NAMES)] @ weights[:-1] - infos[:, FORCED] * weights[-1]
