"""Under first in, first out, a vehicle plans as under the expert, but passes each zone after all earlier vehicles."""

from cav_env.control.controller import Planner
from cav_env.control.experts import choose_planner
from cav_env.planning.coordinator import Options
from cav_env.sim.view import View


def fifo(view: View, *, margin: float = 0.0, lower_merge_speed: bool = False) -> Planner:
    return choose_planner(view, Options(margin, fifo=True, lower_merge_speed=lower_merge_speed), keeps_plans=True)
