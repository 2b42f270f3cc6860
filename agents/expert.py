"""The paper's expert, and the one that reconsiders its orders."""

from cav_env.control.plan_follower import PlanFollower, decentralised
from cav_env.control.takeover import Takeover
from cav_env.planning.replanning import Replanner
from cav_env.planning.schedules.user_scheduler import Scheduler
from cav_env.sim.view import View


def expert(
    view: View, *, margin: float = 0.0, lower_merge_speed: bool = False, scheduler: Scheduler | None = None
) -> Takeover | PlanFollower:
    """With a `scheduler` the plans are kept whatever happens: planning anew would overrule it."""
    follower = decentralised(view, margin, lower_merge_speed=lower_merge_speed, scheduler=scheduler)
    return Takeover(view, follower, margin) if scheduler is None else follower


def expert_milp(view: View, *, margin: float = 0.0, lower_merge_speed: bool = False) -> Takeover:
    return Takeover(view, decentralised(view, margin, solver="milp", lower_merge_speed=lower_merge_speed), margin)


def replan(view: View, *, margin: float = 0.0) -> Takeover:
    return Takeover(view, decentralised(view, margin, Replanner), margin)
