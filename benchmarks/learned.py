"""Score `learned` against the expert on the evaluation seed, on the corridor and on roads kept out of its training."""

import warnings
from pathlib import Path

import tyro

from cav_env import Scenario
from cav_env.scoring.evaluation import Trial, play_trials
from cav_env.scoring.report import Report
from cav_env.scoring.runner import Contestant
from cav_env.utils.seeding import EVALUATION_SEED


def row(name: str, scenario: Scenario, episodes: int, policy: str) -> str:
    players = (("expert", False), (policy, False), (policy, True), ("full-throttle", True))
    trials = [
        Trial(Contestant.of(player), scenario, episodes, EVALUATION_SEED, {"shield": shield})
        for player, shield in players
    ]
    expert, free, shielded, naive = play_trials(trials, False, None, None)
    alone, guarded = free.to_dict(), shielded.to_dict()
    cells = (
        *(name, f"{alone['total']:,}", _cost(expert)),
        *(f"{_cost(free)}, {_difference(free, expert)}", f"{alone['clean_share']:.2%}", alone["crashed"]),
        *(f"{_cost(shielded)}, {_difference(shielded, expert)}", f"{guarded['clean_share']:.2%}"),
        *(f"{guarded['shield_share']:.2%}", _cost(naive), _difference(shielded, naive)),
    )
    return f"| {' | '.join(map(str, cells))} |"


def _cost(report: Report) -> str:
    return f"{report.to_dict()['mean_cost']:.2f}"


def _difference(report: Report, other: Report) -> str:
    difference = report.minus(other)
    ends = difference["intervals"]["mean_cost"]
    return f"{difference['mean_cost']:+.2f}" + (" ({:+.2f} to {:+.2f})".format(*ends) if ends else "")


def main(
    policy: str = "learned",
    bursts: int = 1000,
    others: int = 40,
    towns: tuple[Path, ...] = (),
    only: tuple[str, ...] = (),
) -> None:
    """Play so many episodes of each burst and of each other named road, and one of each town's .sumocfg."""
    roads = {
        **{name: (Scenario(name), bursts) for name in ("light", "medium", "heavy")},
        **{name: (Scenario(name), others) for name in ("steady-heavy", "t-junction", "grid", "urban")},
        "urban at 0.5": (Scenario("urban", traffic={"automated_share": 0.5}), others),
        **{town.stem: (Scenario(town), 1) for town in towns},
    }
    print(
        "| road | vehicles | expert | cost, less the expert's | clean | crashed | shielded | clean | corrected",
        end="",
    )
    print(" | shielded full throttle | less that |")
    for name in only or roads:
        print(row(name, *roads[name], policy), flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    tyro.cli(main)
