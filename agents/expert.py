"""The paper's expert, and the one that reconsiders its orders."""

from cav_env.control.experts import Expert, expert_for
from cav_env.control.plan_follower import PlanFollower, checked_slack, decentralised
from cav_env.control.takeover import Takeover
from cav_env.planning.schedules.user_scheduler import Scheduler
from cav_env.scenarios.shares import refuse_humans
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
    if scheduler is None and not lower_merge_speed:
        return expert_for(view, margin, slack)
    refuse_humans(view.scenario, "lower_merge_speed" if scheduler is None else "a scheduler")
    slack = checked_slack(slack)
    follower = decentralised(view, margin, slack=slack, lower_merge_speed=lower_merge_speed, scheduler=scheduler)
    return Takeover(view, follower, margin, slack) if scheduler is None else follower


def expert_milp(view: View, *, margin: float = 0.0, slack: float = 0.0, lower_merge_speed: bool = False) -> Takeover:
    refuse_humans(view.scenario, "expert-milp")
    slack = checked_slack(slack)
    follower = decentralised(view, margin, slack=slack, solver="milp", lower_merge_speed=lower_merge_speed)
    return Takeover(view, follower, margin, slack)


def replan(view: View, *, margin: float = 0.0, slack: float = 0.0) -> Expert:
    return expert_for(view, margin, slack, reorders=True)
