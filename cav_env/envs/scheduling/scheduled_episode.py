"""A scheduled episode is driven by the expert, and stands still at each entry until it is told the order."""

import math

import numpy as np

from cav_env.control.experts import expert_following, for_steps
from cav_env.control.plan_follower import start_of
from cav_env.envs.core import Core
from cav_env.planning.coordinator import DEFAULT_OPTIONS
from cav_env.planning.order_request import OrderRequest
from cav_env.planning.plans import Plan
from cav_env.planning.problem import Start
from cav_env.planning.replanning import Question, Replanner
from cav_env.sim.arrays import EXITED
from cav_env.utils.seeding import EpisodeName


class ScheduledEpisode:
    """This plays the episode that a core's one world has just started. It is its own expert's source of plans.

    Attributes:
        cost: This is the sum of the delays that have been booked so far, and at the end the episode's total cost.
        fell_back: A vehicle had no safe plan, so the expert took over and drove to the end in its own order.
    """

    def __init__(self, core: Core) -> None:
        self._core, self._view = core, core.group.view
        scenario = self._view.scenario
        self._replanner = Replanner(scenario, for_steps(DEFAULT_OPTIONS, scenario), self._view.episode(0))
        self._expert = expert_following(self._view, self._as_source)
        self._settled: dict[int, dict[int, Plan]] = {}  # The expert has yet to collect these, by the newcomers' ids.
        self._free_flow_exits: dict[int, float] = {}
        self._delays: dict[int, float] = {}
        self.cost, self.fell_back = 0.0, False
        self._question: Question | None = None
        self.play_to_the_next_entry()

    @property
    def request(self) -> OrderRequest | None:
        """This request waits for its order. There is none once the episode is over."""
        return None if self._question is None else self._question.request

    def settle(self, order: tuple[int, ...]) -> bool:
        """Answer the request and book the delays that follow. Return whether the vehicles now have this order."""
        assert self._question is not None
        request, revised = self._question.request, self._replanner.reorder(self._question, order)
        self._settled[request.newcomer] = plans = self._question.plans | revised
        for vehicle, plan in plans.items():
            delay = plan.times.item(-1) - self._free_flow_exits[vehicle]
            self.cost += delay - self._delays.get(vehicle, 0.0)
            self._delays[vehicle] = delay
        return bool(revised) or order == request.order

    def play_to_the_next_entry(self) -> None:
        """Drive until a vehicle has entered whose order is not settled, or else to the end of the episode."""
        core, self._question = self._core, None
        while not core.outputs.over[0]:
            if not self.fell_back and (entries := self._view.entries(0, len(self._delays))):
                newcomer = start_of(entries[0])
                self._free_flow_exits[newcomer.vehicle] = self._free_flow_exit(newcomer)
                self._question = self._replanner.ask(newcomer)
                return
            core.chosen[:] = self._expert()
            self.fell_back = bool(np.any(self._expert.fallen_back()))
            core.step()
        self.cost = math.fsum(self._view.trips(0)["cost"])

    def incidents(self) -> int:
        """Return how many vehicles of a finished episode had a breach or a collision, or did not finish."""
        trips = self._view.trips(0)
        return int(((trips["outcome"] != EXITED) | trips["headway_breach"] | trips["gap_breach"]).sum())

    def enter(self, start: Start) -> dict[int, Plan]:
        """Hand the expert the plans that were settled on this vehicle's entry."""
        return self._settled.pop(start.vehicle)

    def _as_source(self, episode: EpisodeName, world: int) -> "ScheduledEpisode":
        return self

    def _free_flow_exit(self, newcomer: Start) -> float:
        """Return the exit time from which the simulator counts a vehicle's delay."""
        vehicle = self._view.traffic().vehicles[0, self._view.slot_of(0, newcomer.vehicle)]
        exit_leg = self._view.scenario.path_table.legs_of(newcomer.path)[-1]
        return float(vehicle["due"] + vehicle["entry_release"] + exit_leg["free_flow_start"])
