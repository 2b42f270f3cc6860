"""Which expert drives: the paper's where every vehicle is automated, and otherwise the one among humans."""

from typing import Any

import numpy as np

from cav_env.control.among_humans.expert import MixedExpert
from cav_env.control.by_messages.negotiation import Negotiation
from cav_env.control.plan_follower import PlanFollower, checked_margin, checked_slack, decentralised
from cav_env.control.takeover import Takeover
from cav_env.planning.replanning import Replanner
from cav_env.scenarios.shares import has_humans
from cav_env.sim.view import View

Expert = Takeover | MixedExpert


class _Replan(Takeover):
    def fallen_back(self) -> np.ndarray:
        """By world: since a vehicle strayed, it has been the plain expert."""
        return self._strayed()


class _ByMessages(Takeover):
    def privileged(self) -> np.ndarray:
        """By world: since it heard that a vehicle had strayed, it has read the true state."""
        return self._strayed()


def expert_on_entry(view: View, margin: float = 0.0, slack: float = 0.0, **options: Any) -> Takeover:
    """The paper's, which lives by messages where those are late or lost. The options are the coordinator's."""
    margin, slack = checked_margin(margin), checked_slack(slack)
    if not view.channel.is_imperfect or view.has_a_lone_learner:
        return Takeover(view, decentralised(view, margin, slack=slack, **options), margin, slack)
    return _ByMessages(view, Negotiation(view, margin, slack=slack, **options), margin, slack)


def expert_for(view: View, margin: float = 0.0, slack: float = 0.0, *, reorders: bool = False) -> Expert:
    """It reads the true state. One that `reorders` lets a later vehicle go first where that saves time."""
    slack = checked_slack(slack)
    if has_humans(view.scenario):
        return MixedExpert(view, checked_margin(margin), slack, by_entry=not reorders)
    if reorders:
        return _Replan(view, decentralised(view, margin, Replanner, slack=slack), margin, slack)
    return Takeover(view, decentralised(view, margin, slack=slack), margin, slack)


def experts_around_a_learner(view: View) -> PlanFollower | Expert:
    """They keep their plans whatever the learner does. Among humans, no plan can be kept."""
    return expert_for(view) if has_humans(view.scenario) else decentralised(view)
