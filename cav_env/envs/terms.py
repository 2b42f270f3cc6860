"""The reward's terms and the infos, as each version names them."""

import numpy as np

from cav_env.envs.dicts import InfoDicts
from cav_env.observations.catalogue import V0, Version
from cav_env.sim.outputs import FORCED, INFO_NAMES, TERM_NAMES
from cav_env.sim.rewards import COST_WEIGHTS
from cav_env.utils.jit import inlined
from cav_env.world.cost import BREACH_COST

FORCED_BRAKING = "forced_braking"
# In the order of the simulator's weights.
COSTS = dict(zip(TERM_NAMES, COST_WEIGHTS, strict=True)) | {FORCED_BRAKING: BREACH_COST}


class Terms:
    """`names` are those of the reward's terms, and `info_names` those of all the columns of the simulator's infos."""

    def __init__(self, names: tuple[str, ...], info_names: tuple[str, ...]) -> None:
        self.names, self.info_names = names, info_names
        self.dicts = InfoDicts(info_names)

    def by_name(self, infos: np.ndarray) -> dict[str, np.ndarray]:
        """The reward's terms in (n, columns) infos."""
        return {name: infos[:, self.info_names.index(name)] for name in self.names}


_V0 = Terms(TERM_NAMES, INFO_NAMES)
_V1 = Terms((*TERM_NAMES, FORCED_BRAKING), (*INFO_NAMES, FORCED_BRAKING))
_WITH_LINKS = Terms(_V1.names, (*_V1.info_names, "link_down"))


def terms_of(version: Version, links: bool = False) -> Terms:
    return _V0 if version == V0 else _WITH_LINKS if links else _V1


def weighted_rewards(infos: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For (n, columns) of -v1's infos."""
    return -infos[:, : len(TERM_NAMES)] @ weights[:-1] - infos[:, FORCED] * weights[-1]


@inlined
def cost_in(info: np.ndarray) -> float:
    """Of one row of -v1's infos."""
    cost = 0.0
    for term in range(len(COST_WEIGHTS)):
        cost += COST_WEIGHTS[term] * info[term]
    return cost + BREACH_COST * info[FORCED]
