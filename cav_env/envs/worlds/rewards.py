"""The rewards that the simulator does not work out itself: a user's function, and the team's."""

import numpy as np

from cav_env.envs.options import Options
from cav_env.envs.worlds.human_stretches import Scout, only_humans_drive
from cav_env.sim.arrays import NOBODY, UNFINISHED
from cav_env.sim.outputs import (
    ACCELERATION,
    ACTIVE,
    DELAY,
    FUEL,
    JOINED,
    NEVER_ENTERED,
    NOT_FINISHED,
    TERM_NAMES,
    TERMINATED,
    TRUNCATED,
    Outputs,
)
from cav_env.sim.simulator import Simulator
from cav_env.sim.view import View
from cav_env.utils.errors import InputError, as_numbers


class Rewards:
    """A stretch with only humans on the road has nobody to pay its share of the team's reward to.

    Those who acted last before it get it in advance, since no agent may follow. If it opens the episode, the first do.
    """

    def __init__(self, simulator: Simulator) -> None:
        self._simulator, self._scout = simulator, Scout(simulator)
        self._owed = np.zeros(simulator.world_count)  # to the next who act

    def reshape(self, options: Options, batch: Outputs, max_cycles: int) -> None:
        """Replace the rewards of a step or a reset. `max_cycles` is what cuts a stretch with only humans short."""
        simulator, rows = self._simulator, self._simulator.rows
        outputs = batch._replace(
            infos=batch.infos[rows],
            rewards=batch.rewards[rows],
            flags=batch.flags[:, rows],
            vehicle_ids=batch.vehicle_ids[rows],
        )
        flags, moved = outputs.flags, np.zeros((simulator.world_count, 1), bool)
        moved[simulator.moving] = True
        acted = (flags[ACTIVE] | flags[TERMINATED] | flags[TRUNCATED]) & ~flags[JOINED] & moved
        if options.reward_fn is not None and acted.any():
            speeds = simulator.worlds.vehicles["speed"][acted]
            outputs.rewards[acted] = self._rewards_for(outputs.infos[acted], speeds, options)
        if options.team_reward:
            actors = acted.sum(axis=1)
            totals = outputs.rewards.sum(axis=1, where=acted)
            totals += self._of_others(simulator, outputs, actors > 0, options)
            if simulator.has_humans:
                totals += self._of_stretches(moved[:, 0], actors > 0, options, max_cycles)
            np.copyto(outputs.rewards, (totals / np.maximum(actors, 1))[:, None], where=acted)
        batch.rewards[rows[simulator.moving]] = outputs.rewards[simulator.moving]

    def forget_the_past(self) -> None:
        self._owed[:] = 0.0

    def _of_others(self, simulator: Simulator, outputs: Outputs, worlds: np.ndarray, options: Options) -> np.ndarray:
        """By world, in those marked: the last step's rewards of the humans, and of those that never entered."""
        totals, vehicles = np.zeros(len(worlds)), simulator.worlds.vehicles
        if simulator.has_humans:
            humans = (outputs.vehicle_ids != NOBODY) & vehicles["human"] & ~vehicles["joined"] & worlds[:, None]
            if humans.any():
                rewards = self._rewards_for(outputs.infos[humans], vehicles["speed"][humans], options)
                totals += np.bincount(humans.nonzero()[0], rewards, len(totals))
        for world in np.flatnonzero(worlds & (outputs.infos[:, :, NEVER_ENTERED] > 0.0).any(axis=1)).tolist():
            infos = _never_entered_infos(View(simulator).trips(world), outputs.infos.shape[2])
            totals[world] += self._rewards_for(infos, np.zeros(len(infos)), options).sum()
        return totals

    def _of_stretches(self, moved: np.ndarray, acted: np.ndarray, options: Options, max_cycles: int) -> np.ndarray:
        """By world: what is paid now for steps in which no agent acts."""
        started = moved & (self._simulator.worlds.clocks["cycles"] == 0)
        self._owed[started] = 0.0
        for world in np.flatnonzero((started | acted) & only_humans_drive(self._simulator)).tolist():
            for copy, outputs in self._scout.steps_ahead(world, max_cycles):
                self._owed[world] += self._of_others(copy, outputs, np.ones(1, bool), options)[0]
        paid = self._owed * acted
        self._owed[acted] = 0.0
        return paid

    def _rewards_for(self, infos: np.ndarray, speeds: np.ndarray, options: Options) -> np.ndarray:
        if options.reward_fn is None:
            return -infos[:, : len(TERM_NAMES)] @ self._simulator.weights
        motion = {"speed": speeds, "acceleration": infos[:, ACCELERATION]}
        rewards = options.reward_fn(dict(zip(TERM_NAMES, infos.T, strict=False)) | motion)
        rewards = as_numbers(rewards, (len(infos),), "what reward_fn returns")
        if not np.isfinite(rewards).all():
            raise InputError("reward_fn returned NaN or infinity")
        return rewards


def _never_entered_infos(trips: np.ndarray, columns: int) -> np.ndarray:
    outside = trips[np.isnan(trips["entered"]) & (trips["cost"] > 0.0)]
    infos = np.zeros((len(outside), columns))
    infos[:, DELAY], infos[:, NOT_FINISHED] = outside["delay"], outside["outcome"] == UNFINISHED
    infos[:, FUEL] = outside["fuel_ml"]
    return infos
