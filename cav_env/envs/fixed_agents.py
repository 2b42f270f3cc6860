"""The PettingZoo environment for libraries that cannot take agents that come and go."""

from collections.abc import Callable, Mapping

import numpy as np

from cav_env.envs.parallel import IntersectionsEnv
from cav_env.sim.arrays import RUNNING
from cav_env.sim.outputs import ACTIVE, HUMAN, JOINED, TERMINATED, TRUNCATED


class FixedAgentsEnv(IntersectionsEnv):
    """The agents are the slots, all alive from the reset to the end. Only the active ones need an action."""

    _skips_humans = False

    def _agent_names(self) -> list[str]:
        return [f"slot_{slot}" for slot in range(self._core.simulator.slots)]

    def _in_dicts(self) -> tuple[dict, dict, dict, dict, dict]:
        outputs, names = self._core.outputs, self.possible_agents
        flags = outputs.flags[:, 0]
        self._live_slots = np.flatnonzero(flags[ACTIVE])
        self._acting = [names[slot] for slot in self._live_slots.tolist()]
        self.agents = list(names) if self._core.simulator.worlds.clocks["phase"].item() == RUNNING else []
        infos = self._infos(np.arange(len(names)), np.array([*names, None]))
        columns = (outputs.vehicle_ids[0], flags[ACTIVE], flags[JOINED], flags[TERMINATED] | flags[TRUNCATED])
        for info, *values in zip(infos, *(column.tolist() for column in (*columns, flags[HUMAN])), strict=True):
            info["vehicle_id"], info["active"], info["joined"], info["trip_over"], info["human"] = values
        truncated = not self.agents and self._core.was_cut_off()
        return (
            dict(zip(names, self._core.observing.latest[0].copy(), strict=True)),
            dict(zip(names, outputs.rewards[0].tolist(), strict=True)),
            dict.fromkeys(names, not self.agents and not truncated),
            dict.fromkeys(names, truncated),
            dict(zip(names, infos, strict=True)),
        )

    def _from_slots(self, values: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip(self.agents, values[0].copy(), strict=False))

    def _from_rows(self, function: Callable, observations: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        idle = self._from_slots(self._core.actions.coasting((1, len(self.agents))))
        return {agent: idle[agent] for agent in idle if agent in observations} | super()._from_rows(
            function, observations
        )
