"""Play the scoreboard, and write its CSV, its picture and its table for docs/results.md."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import tyro
from matplotlib.figure import Figure

import cav_env
from cav_env.parallel.start import start_workers
from cav_env.policies.names import OBSERVING, POLICIES
from cav_env.reports.scoreboard import cell, csv
from cav_env.reports.table_formats import markdown_table
from cav_env.scoring.evaluation import scoreboard
from cav_env.scoring.runner import Contestant
from cav_env.utils.seeding import EVALUATION_SEED

EPISODES = {"light": 100, "medium": 100, "heavy": 100, "steady-light": 20, "steady-medium": 20, "steady-heavy": 20}
NAMES = tuple(name for name in (*POLICIES, *OBSERVING) if name != "expert-milp")
SHIELDED = ("learned", "full-throttle")


def played(names: Sequence[str], jobs: int) -> list[dict]:
    results = []
    with start_workers(jobs) as workers:
        for scenario, episodes in EPISODES.items():
            setting = ([cav_env.Scenario(scenario)], episodes, EVALUATION_SEED)
            reports = scoreboard(list(map(Contestant.of, names)), *setting, {}, workers=workers)
            results += [report.to_dict() for report in reports]
            if shielded := [Contestant.of(name) for name in SHIELDED if "learned" in names]:
                reports = scoreboard(shielded, *setting, {"shield": True}, workers=workers)
                results += [
                    each.to_dict() | {"policy": f"{name}, shielded"}
                    for each, name in zip(reports, SHIELDED, strict=True)
                ]
    return results


def picture(by_policy: dict[str, list[dict]]) -> Figure:
    figure = Figure(figsize=(10.0, 5.0), layout="constrained")
    panels = figure.subplots(1, 3, sharey=True, sharex=True)
    for load, axes in enumerate(panels):
        for column, colour, label in ((load, "#0072b2", "burst"), (load + 3, "#d55e00", "steady")):
            costs = np.array(
                [(row[column]["mean_cost"], *row[column]["intervals"]["mean_cost"]) for row in by_policy.values()]
            ).T
            places = np.arange(len(by_policy)) + (0.15 if label == "steady" else -0.15)
            axes.errorbar(
                costs[0], places, xerr=np.abs(costs[1:] - costs[0]), fmt="o", color=colour, label=label, markersize=4
            )
        axes.set(title=list(EPISODES)[load], xscale="log", xlabel="mean cost, s")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
    panels[0].set_yticks(range(len(by_policy)), list(by_policy))
    panels[0].invert_yaxis()
    panels[0].legend(loc="upper right")
    return figure


def write(results: list[dict], out: Path) -> None:
    (out / "scoreboard.csv").write_text(csv(results), newline="")
    names = [row["policy"] for row in sorted(results, key=lambda row: row["mean_cost"]) if row["scenario"] == "heavy"]
    by_policy = {name: [row for row in results if row["policy"] == name] for name in names}
    picture(by_policy).savefig(out / "scoreboard.png", dpi=100)
    rows = [
        [name, *(f"{row['mean_cost']:.2f} / {cell(row['mean_delay'], '.2f')} / {row['crashed']}" for row in rows)]
        for name, rows in by_policy.items()
    ]
    print(markdown_table(["policy", *EPISODES], rows, text_columns=1))


def main(out: Path = Path("docs"), jobs: int = 2) -> None:
    write(played(NAMES, jobs), out)


if __name__ == "__main__":
    tyro.cli(main)
