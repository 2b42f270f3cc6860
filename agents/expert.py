"""The paper's expert."""

from cav_env.control.following import PlanFollower, decentralised
from cav_env.sim.view import View


def expert(view: View, *, lower_merge_speed: bool = False) -> PlanFollower:
    return decentralised(view, lower_merge_speed=lower_merge_speed)


def expert_milp(view: View, *, lower_merge_speed: bool = False) -> PlanFollower:
    return decentralised(view, solver="milp", lower_merge_speed=lower_merge_speed)
