"""The paper's expert."""

from cav_env.control.following import PlanFollower
from cav_env.sim.view import View


def expert(view: View) -> PlanFollower:
    return PlanFollower(view)


def expert_milp(view: View) -> PlanFollower:
    return PlanFollower(view, solver="milp")
