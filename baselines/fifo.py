"""First in, first out: the expert, but after every earlier vehicle in every shared zone."""

from cav_env.control.plan_follower import PlanFollower, decentralised
from cav_env.scenarios.shares import refuse_humans
from cav_env.sim.view import View


def fifo(view: View, *, margin: float = 0.0, lower_merge_speed: bool = False) -> PlanFollower:
    refuse_humans(view.scenario, "fifo")
    return decentralised(view, margin, fifo=True, lower_merge_speed=lower_merge_speed)
