"""These are the policies `expert`, `expert-milp` and `replan`. Their keyword arguments are their users' options."""

from cav_env.control.controller import Planner
from cav_env.control.experts import choose_planner
from cav_env.planning.coordinator import Options
from cav_env.planning.schedules.user_scheduler import Scheduler
from cav_env.sim.view import View


def expert(
    view: View,
    *,
    margin: float = 0.0,
    slack: float = 0.0,
    lower_merge_speed: bool = False,
    scheduler: Scheduler | None = None,
) -> Planner:
    """Return the paper's expert. With a `scheduler` it keeps its plans, since planning anew would overrule that."""
    options = Options(margin, slack, lower_merge_speed=lower_merge_speed, scheduler=scheduler)
    return choose_planner(view, options, by_messages=True, keeps_plans=scheduler is not None)


def expert_milp(view: View, *, margin: float = 0.0, slack: float = 0.0, lower_merge_speed: bool = False) -> Planner:
    """Return the expert that solves Problem 1 as the paper's MILP."""
    options = Options(margin, slack, solver="milp", lower_merge_speed=lower_merge_speed)
    return choose_planner(view, options, by_messages=True)


def replan(view: View, *, margin: float = 0.0, slack: float = 0.0) -> Planner:
    """Return the expert that lets a later vehicle go first wherever that saves time in all."""
    return choose_planner(view, Options(margin, slack), reorders=True)
