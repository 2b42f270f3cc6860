"""Score `learned` against the planners on the evaluation seed, on roads that are not the benchmark's."""

import warnings
from pathlib import Path

import tyro

from cav_env import Scenario
from cav_env.scoring.evaluation import Trial, play_trials
from cav_env.scoring.report import Report
from cav_env.scoring.runner import Contestant
from cav_env.utils.seeding import EVALUATION_SEED

_HEADINGS = (
    "road | vehicles | `expert` | `replan` | cost, and less the expert's | clean | crashed | shielded | "
    "`full-throttle`, shielded"
)


def row(name: str, scenario: Scenario, episodes: int, policy: str) -> str:
    players = (("expert", False), ("replan", False), (policy, False), (policy, True), ("full-throttle", True))
    trials = [
        Trial(Contestant.of(player), scenario, episodes, EVALUATION_SEED, {"shield": shield})
        for player, shield in players
    ]
    expert, replan, free, shielded, naive = play_trials(trials, False, None, None)
    alone = free.to_dict()
    assert shielded.to_dict()["clean_share"] == 1, f"the shield let an incident through on {name}"
    cells = (
        *(name, f"{alone['total']:,}", _cost(expert), _cost(replan)),
        *(f"{_cost(free)}, {_difference(free, expert)}", f"{alone['clean_share']:.2%}", alone["crashed"]),
        *(_cost(shielded), _cost(naive)),
    )
    return f"| {' | '.join(map(str, cells))} |"


def _cost(report: Report) -> str:
    return f"{report.to_dict()['mean_cost']:.2f}"


def _difference(report: Report, other: Report) -> str:
    difference = report.minus(other)
    ends = difference["intervals"]["mean_cost"]
    return f"{difference['mean_cost']:+.2f}" + (" ({:+.2f} to {:+.2f})".format(*ends) if ends else "")


def main(policy: str = "learned", bursts: int = 100, others: int = 10, towns: tuple[Path, ...] = ()) -> None:
    """Play so many episodes of each burst and of each other named road, and one of each town's .sumocfg."""
    roads = {
        **{f"`{name}`": (Scenario(name), bursts) for name in ("light", "medium", "heavy")},
        **{
            f"`heavy` with {count} junctions": (Scenario("heavy", road={"junctions": count}), bursts)
            for count in (3, 5)
        },
        **{
            f"`{name}`": (Scenario(name), others)
            for name in ("steady-heavy", "urban", "crossing", "roundabout", "grid")
        },
        **{f"`{town.stem}`": (Scenario(town), 1) for town in towns},
    }
    print(f"| {_HEADINGS} |\n|---|---:|---:|---:|---|---:|---:|---:|---:|")
    for name, road in roads.items():
        print(row(name, *road, policy), flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    tyro.cli(main)
