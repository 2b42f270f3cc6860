"""The paper's expert, and the one that reconsiders its orders."""

import numpy as np

from cav_env.control.among_humans.expert import MixedExpert
from cav_env.control.plan_follower import PlanFollower, decentralised
from cav_env.control.takeover import Takeover
from cav_env.planning.replanning import Replanner
from cav_env.planning.schedules.user_scheduler import Scheduler
from cav_env.sim.view import View


def expert(
    view: View, *, margin: float = 0.0, lower_merge_speed: bool = False, scheduler: Scheduler | None = None
) -> Takeover | PlanFollower:
    """With a `scheduler` the plans are kept whatever happens: planning anew would overrule it."""
    if view.scenario.automated_share < 1:
        return MixedExpert(view, margin)
    follower = decentralised(view, margin, lower_merge_speed=lower_merge_speed, scheduler=scheduler)
    return Takeover(view, follower, margin) if scheduler is None else follower


def expert_milp(view: View, *, margin: float = 0.0, lower_merge_speed: bool = False) -> Takeover:
    return Takeover(view, decentralised(view, margin, solver="milp", lower_merge_speed=lower_merge_speed), margin)


class _Replan(Takeover):
    def fallen_back(self) -> np.ndarray:
        """By world: since a vehicle strayed, it has been the plain expert."""
        return self._strayed()


def replan(view: View, *, margin: float = 0.0) -> Takeover:
    if view.scenario.automated_share < 1:
        return MixedExpert(view, margin, by_entry=False)
    return _Replan(view, decentralised(view, margin, Replanner), margin)
