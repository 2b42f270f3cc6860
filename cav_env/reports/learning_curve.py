"""The picture of a training run."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from cav_env.agents.training.run_files import Checkpoint
from cav_env.agents.training.validation import Scores
from cav_env.reports.table_formats import one_line
from cav_env.utils.files import written_whole

_ROWS = (("mean_cost", "mean cost, s", 1.0), ("clean_share", "clean, %", 100.0), ("mean_delay", "mean delay, s", 1.0))
_COLOURS = {"expert": "#0072b2", "full-throttle": "#777777"}
_LEARNER_COLOUR = "#d55e00"
_AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}  # a user's name may hold dollar signs


def learning_curve(run: Checkpoint, yardsticks: dict[str, Scores]) -> Figure:
    """A column for each scenario, and a level line for each yardstick."""
    titles, millions = run.settings.labels(), [point["agent_steps"] / 1e6 for point in run.curve]
    figure = Figure(figsize=(max(3.8 * len(titles), 6.5), 7.5), layout="constrained")
    panels = figure.subplots(len(_ROWS), len(titles), sharex=True, squeeze=False)
    for (row, column), axes in np.ndenumerate(panels):
        name, label, factor = _ROWS[row]
        values = factor * np.array([point["scores"][column][name] for point in run.curve], float)
        axes.plot(millions, values, ".-", color=_LEARNER_COLOUR, label=run.settings.algorithm)
        for policy, scores in yardsticks.items():
            if (level := scores[column][name]) is not None:
                axes.axhline(factor * level, color=_COLOURS[policy], linestyle="--", label=policy)
        axes.set_ylabel(label if column == 0 else "")
        axes.set_title(one_line(titles[column]) if row == 0 else "", **_AS_TEXT)
        axes.spines[["top", "right"]].set_visible(False)
        if name == "mean_cost":
            axes.set_yscale("symlog", linthresh=1.0, subs=(2, 5))
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axes.set_ylim(0.0, 1.3 * max(axes.get_ylim()[1], 1.0))
        elif name == "mean_delay":
            axes.set_ylim(bottom=0.0)
    panels[0, 0].set_xlim(left=0.0)
    panels[0, 0].legend()
    figure.supxlabel("agent-steps, millions", fontsize="medium")
    marks = (_mark(name, value) for name, value in run.settings.options.items())
    figure.suptitle(", ".join(["Held-out episodes", *marks]), fontsize="medium", **_AS_TEXT)
    return figure


def _mark(option: str, value: Any) -> str:
    return option if value is True else f"{option} {value if isinstance(value, str) else format(value, 'g')}"


def save_learning_curve(file: Path, run: Checkpoint, yardsticks: dict[str, Scores]) -> None:
    with written_whole(file) as stream:
        learning_curve(run, yardsticks).savefig(stream, format="png", dpi=100)
