"""The features that `observe_plan` appends: the vehicle's schedule, as the expert holds it now."""

import functools

import numpy as np

from cav_env.control.controller import Planner
from cav_env.control.experts import expert_for
from cav_env.observations.features import PLANNED_BOUNDARIES, Observation
from cav_env.sim.arrays import CUT_OFF, DRIVING
from cav_env.sim.view import View


class PlanFeatures:
    def __init__(self, view: View) -> None:
        self._view = view
        self._exits = view.scenario.path_table.leg_counts - 1

    @functools.cached_property
    def _expert(self) -> Planner:
        return expert_for(self._view)

    def of(self, observations: np.ndarray, observation: Observation) -> np.ndarray:
        """Return the (worlds, slots, features) to append to these rows of an observation."""
        self._expert()
        traffic = self._view.traffic()
        observing = np.isin(traffic.vehicles["status"], (DRIVING, CUT_OFF)) & ~traffic.vehicles["human"]
        driving = worlds, _ = np.nonzero(observing)
        vehicles = traffic.vehicles[driving]
        legs = vehicles["leg"][:, None] + np.arange(1, PLANNED_BOUNDARIES + 1)
        exits = self._exits[vehicles["path"], None]
        times = np.take_along_axis(self._expert.targets(*driving), np.minimum(legs, exits), axis=1)
        waits = (times - traffic.clocks["step"][worlds, None] * self._view.scenario.step_length) * (legs <= exits)
        slack = waits[:, :1] - observation.quantity("earliest_at_boundary", observations[driving])[:, None]
        centres, reaches, lows = np.array([(each.centre, each.reach, each.low) for each in observation.plan_features]).T
        quantities = np.hstack((np.repeat(slack, len(centres) - PLANNED_BOUNDARIES, axis=1), waits))
        features = np.zeros((*observations.shape[:2], len(centres)), np.float32)
        features[driving] = np.clip((quantities - centres) / reaches, lows, 1.0)
        return features
