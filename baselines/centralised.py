"""This policy drives the centralised scheduler's plans. It is the only one that sees future arrivals."""

import functools

from cav_env.control.controller import Planner
from cav_env.control.plan_follower import PlanFollower
from cav_env.planning.centralised.joint_problem import check_searchable
from cav_env.planning.centralised.scheduler import best_plans
from cav_env.planning.episode import Episode
from cav_env.planning.plans import Plan
from cav_env.planning.problem import Start
from cav_env.scenarios.scenario import Scenario, draw_arrivals
from cav_env.scenarios.shares import require_schedules
from cav_env.sim.view import View
from cav_env.utils.seeding import EpisodeName


class _PlansInAdvance:
    """This source of plans has all of an episode's ready before the first vehicle enters."""

    def __init__(self, scenario: Scenario, episode: EpisodeName, world: int) -> None:
        self._plans, _ = best_plans(Episode(scenario, draw_arrivals(scenario, episode), stepped=True))

    def enter(self, start: Start) -> dict[int, Plan]:
        return {start.vehicle: self._plans[start.vehicle]}


def centralised(view: View) -> Planner:
    require_schedules(view.scenario, "centralised")
    check_searchable(view.scenario)
    return PlanFollower(view, functools.partial(_PlansInAdvance, view.scenario))
