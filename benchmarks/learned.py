"""`learned` on the evaluation seed: against the expert on the corridor, and on the roads kept out of its training."""

import warnings
from pathlib import Path

import tyro

from cav_env import Scenario
from cav_env.scoring.evaluation import scoreboard
from cav_env.scoring.runner import Contestant
from cav_env.utils.seeding import EVALUATION_SEED


def row(name: str, scenario: Scenario, episodes: int, policy: str) -> str:
    setting = ([scenario], episodes, EVALUATION_SEED)
    (free,) = (report.to_dict() for report in scoreboard([Contestant.of(policy)], *setting, {"env": "v1"}))
    both = [Contestant.of(policy), Contestant.of("full-throttle")]
    reports = scoreboard(both, *setting, {"shield": True}, against=both[1])
    shielded, naive = (report.to_dict() for report in reports)
    cells = (
        name,
        f"{free['total']:,}",
        f"{free['mean_cost'] - free['minus_expert']['mean_cost']:.2f}",
        _with_difference(free, "minus_expert"),
        f"{free['clean_share']:.2%}",
        free["crashed"],
        _with_difference(shielded, "minus_expert"),
        f"{shielded['clean_share']:.2%}",
        f"{shielded['shield_share']:.2%}",
        f"{naive['mean_cost']:.2f}",
        _difference(shielded["minus_against"]),
    )
    return f"| {' | '.join(map(str, cells))} |"


def _with_difference(result: dict, key: str) -> str:
    return f"{result['mean_cost']:.2f}, {_difference(result[key])}"


def _difference(difference: dict) -> str:
    low, high = difference["intervals"]["mean_cost"]
    return f"{difference['mean_cost']:+.2f} ({low:+.2f} to {high:+.2f})"


def main(
    policy: str = "learned",
    bursts: int = 1000,
    others: int = 40,
    towns: tuple[Path, ...] = (),
    only: tuple[str, ...] = (),
) -> None:
    """So many episodes of each burst and of each other named road, and one of each town's .sumocfg."""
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
