"""First in, first out: the expert, but after every earlier vehicle in every shared zone."""

from cav_env.control.following import PlanFollower
from cav_env.sim.view import View


def fifo(view: View) -> PlanFollower:
    return PlanFollower(view, fifo=True)
