"""The features that `observe_plan` appends: the vehicle's schedule, as the expert holds it now."""

import numpy as np

from cav_env.control.following import decentralised
from cav_env.control.takeover import Takeover
from cav_env.sim.arrays import CUT_OFF, DRIVING
from cav_env.sim.features import ARRIVAL_SCALE, DIFFERENCE_SCALE, FEATURE_NAMES
from cav_env.sim.view import View
from cav_env.world.road import OUTSIDE

_BOUNDARIES = 9  # all of any path over two junctions
_TIME_SCALE = 120.0  # s
_EARLIEST = FEATURE_NAMES.index("earliest_at_boundary")

PLAN_NAMES = ("plan_slack", *(f"plan_time_{index}" for index in range(_BOUNDARIES)))
PLAN_LOWS = np.array([-1.0] + [0.0] * _BOUNDARIES, np.float32)


class PlanFeatures:
    def __init__(self, view: View) -> None:
        self._view, self._expert = view, Takeover(view, decentralised(view))
        self._exits = np.argmax(view.track.legs["kind"] == OUTSIDE, axis=1)

    def appended_to(self, observations: np.ndarray) -> np.ndarray:
        self._expert()
        traffic = self._view.traffic()
        driving = worlds, _ = np.nonzero(np.isin(traffic.vehicles["status"], (DRIVING, CUT_OFF)))
        vehicles = traffic.vehicles[driving]
        legs, exits = vehicles["leg"][:, None] + np.arange(1, _BOUNDARIES + 1), self._exits[vehicles["path"], None]
        times = np.take_along_axis(self._expert.targets()[driving], np.minimum(legs, exits), axis=1)
        waits = (times - traffic.clocks["step"][worlds, None] * self._view.scenario.step_length) * (legs <= exits)
        slack = waits[:, :1] - observations[(*driving, _EARLIEST)][:, None] * ARRIVAL_SCALE
        features = np.zeros((*observations.shape[:2], len(PLAN_NAMES)), np.float32)
        features[driving] = np.clip(np.hstack((slack / DIFFERENCE_SCALE, waits / _TIME_SCALE)), PLAN_LOWS, 1.0)
        return np.concatenate((observations, features), axis=2)
