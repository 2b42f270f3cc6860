"""The paper's expert, and the one that reconsiders its orders."""

from typing import Any

from cav_env.control.among_humans.expert import MixedExpert
from cav_env.control.experts import Expert, expert_for, expert_on_entry
from cav_env.control.plan_follower import PlanFollower, checked_margin, checked_slack, decentralised
from cav_env.control.takeover import Takeover
from cav_env.planning.schedules.user_scheduler import Scheduler
from cav_env.scenarios.shares import has_humans, refuse_humans
from cav_env.sim.view import View


def expert(
    view: View,
    *,
    margin: float = 0.0,
    slack: float = 0.0,
    lower_merge_speed: bool = False,
    scheduler: Scheduler | None = None,
) -> Expert | PlanFollower:
    """With a `scheduler` the plans are kept whatever happens: planning anew would overrule it."""
    if scheduler is None and not lower_merge_speed and has_humans(view.scenario):
        return MixedExpert(view, checked_margin(margin), checked_slack(slack), by_messages=True)
    refuse_humans(view.scenario, "lower_merge_speed" if scheduler is None else "a scheduler")
    if scheduler is None:
        return expert_on_entry(view, margin, slack, lower_merge_speed=lower_merge_speed)
    options: dict[str, Any] = {
        "slack": checked_slack(slack),
        "lower_merge_speed": lower_merge_speed,
        "scheduler": scheduler,
    }
    return decentralised(view, margin, **options)


def expert_milp(view: View, *, margin: float = 0.0, slack: float = 0.0, lower_merge_speed: bool = False) -> Takeover:
    refuse_humans(view.scenario, "expert-milp")
    return expert_on_entry(view, margin, slack, solver="milp", lower_merge_speed=lower_merge_speed)


def replan(view: View, *, margin: float = 0.0, slack: float = 0.0) -> Expert:
    return expert_for(view, margin, slack, reorders=True)
