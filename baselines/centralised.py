"""The centralised schedule, driven through the simulator. It is the only policy that sees future arrivals."""

from cav_env.control.plan_follower import PlanFollower
from cav_env.planning.centralised.joint_problem import check_searchable
from cav_env.planning.centralised.scheduler import best_plans
from cav_env.planning.episode import Episode
from cav_env.planning.plans import Plan, Start
from cav_env.scenarios.scenario import Scenario, draw_arrivals
from cav_env.scenarios.shares import refuse_humans
from cav_env.sim.view import View
from cav_env.utils.seeding import EpisodeName


class _Foresight:
    """Has every plan ready before the first vehicle enters."""

    def __init__(self, scenario: Scenario, episode: EpisodeName, world: int) -> None:
        self._plans, _ = best_plans(Episode(scenario, draw_arrivals(scenario, episode), stepped=True))

    def __call__(self, start: Start) -> dict[int, Plan]:
        return {start.vehicle: self._plans[start.vehicle]}


def centralised(view: View) -> PlanFollower:
    refuse_humans(view.scenario, "centralised")
    check_searchable(view.scenario)
    return PlanFollower(view, _Foresight)
