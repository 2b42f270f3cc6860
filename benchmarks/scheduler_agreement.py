"""Solve Problem 1 with both the fast scheduler and the MILP, on every instance that some episodes bring up."""

import itertools
import sys
from collections.abc import Iterator, Sequence

import numpy as np
import tyro

from cav_env import Scenario
from cav_env.planning.common_case import Draft
from cav_env.planning.coordinator import Coordinator, Options
from cav_env.planning.episode import Episode
from cav_env.planning.offline import plan_in_order_of_entry
from cav_env.planning.problem import Problem
from cav_env.planning.schedules.milp import solve_milp
from cav_env.scenarios.scenario import draw_arrivals
from cav_env.utils.seeding import EpisodeName

SCENARIOS = (
    Scenario("four-paths-1200"),
    Scenario(demand={"vehicles": 40, "rate": 3.0}),
    Scenario(demand={"vehicles": 30, "rate": 1.5}, road={"junctions": 3, "link_length": [40, 250]}),
    Scenario("medium"),
)


class _BothSolvers(Coordinator):
    def __init__(self, scenario: Scenario, fifo: bool) -> None:
        super().__init__(scenario, Options(fifo=fifo))
        self.answers: list[tuple[np.ndarray, np.ndarray]] = []

    def draft(self, problem: Problem) -> Draft | None:
        draft, milp = super().draft(problem), solve_milp(problem, self.plans.values())
        self.answers.append((draft.times if draft else np.empty(0), np.empty(0) if milp is None else milp))
        return draft


def answers_on(episode: Episode, fifo: bool) -> list[tuple[np.ndarray, np.ndarray]]:
    """Pairs of schedules, fast and MILP. Each is empty where that solver finds the instance infeasible."""
    plan_in_order_of_entry(episode, coordinator := _BothSolvers(episode.scenario, fifo))
    return coordinator.answers


def answers(seed: int, scenarios: Sequence[Scenario] = SCENARIOS) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    for number, scenario in enumerate(itertools.cycle(scenarios)):
        episode = Episode(scenario, draw_arrivals(scenario, EpisodeName(seed, number)))
        yield from answers_on(episode, fifo=number % 5 == 4)


def main(instances: int = 5000, seed: int = 0, scenario: tuple[str, ...] = ()) -> None:
    """Count the instances on which the two solvers differ: on some corridors, or on the scenarios given."""
    pairs = list(itertools.islice(answers(seed, [*map(Scenario, scenario)] or SCENARIOS), instances))
    differences = np.array(
        [np.abs(fast - milp)[[-1, np.abs(fast - milp).argmax()]] for fast, milp in pairs if len(fast) == len(milp) > 0]
    )
    disagreements = sum(len(fast) != len(milp) for fast, milp in pairs) + int((differences[:, 1] > 1e-5).sum())
    print(
        f"{len(pairs)} instances, {sum(not len(fast) for fast, _ in pairs)} infeasible, {disagreements} disagreements"
    )
    print(f"largest difference: {differences[:, 0].max():.1e} s at the exit, {differences[:, 1].max():.1e} s anywhere")
    sys.exit(disagreements > 0)


if __name__ == "__main__":
    tyro.cli(main)
