"""The pictures of the reproduced figures."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cav_env.reports.paper.exhibit import Comparison

_COLOURS = {
    "expert": "#0072b2",
    "decentralised": "#0072b2",
    "centralised": "#009e73",
    "fifo": "#cc79a7",
    "signal": "#d55e00",
}


def histogram(edges: np.ndarray, shares: Mapping[str, np.ndarray], label: str) -> bytes:
    figure, (axes,) = _panels(1, width=7.0)
    for policy, heights in shares.items():
        axes.bar(
            edges[:-1],
            heights,
            np.diff(edges),
            align="edge",
            alpha=0.55,
            color=_COLOURS[policy],
            edgecolor="white",
            label=policy,
        )
    axes.set(xlabel=label, ylabel="share of vehicles, %")
    axes.legend()
    return _png(figure)


def scheduler_curves(
    places: Sequence[float], curves: Mapping[str, Sequence[Sequence[Comparison]]], label: str
) -> bytes:
    """For each scheduler, its travel times and then its computation times, one for each of `places`."""
    figure, panels = _panels(3, width=12.0)
    for scheduler, (travel, computation) in curves.items():
        colour = _COLOURS[scheduler]
        for axes, values in zip(panels, (travel, travel, computation), strict=True):
            if axes is panels[1] and scheduler == "fifo":
                continue
            axes.plot(places, [value.ours for value in values], "o-", color=colour, label=scheduler)
            axes.fill_between(
                places, *np.array([value[4:6] for value in values]).T, color=colour, alpha=0.15, linewidth=0
            )
        papers = [(place, value.paper) for place, value in zip(places, travel, strict=True) if value.paper]
        if papers:
            panels[1].plot(*zip(*papers, strict=True), "x", color=colour, markersize=9, label=f"{scheduler}, paper")
    panels[0].set(ylabel="mean travel time, s")
    panels[1].set(ylabel="the same, without FIFO")
    panels[2].set(ylabel="time to plan an episode, ms", yscale="log")
    for axes in panels:
        axes.set(xlabel=label, xticks=places)
        axes.legend(fontsize="small")
    return _png(figure)


def speed_bands(bands: Mapping[str, Mapping[str, np.ndarray]]) -> bytes:
    """By setting and policy, rows of time and the lowest, mean and highest speed."""
    figure, panels = _panels(len(bands), width=12.0)
    for axes, (setting, by_policy) in zip(panels, bands.items(), strict=True):
        for policy, rows in by_policy.items():
            time, lowest, mean, highest = rows.T
            axes.plot(time, mean, color=_COLOURS[policy], label=f"{policy}: mean and range")
            axes.fill_between(time, lowest, highest, color=_COLOURS[policy], alpha=0.2, linewidth=0)
        axes.set(title=setting, xlabel="time, s", ylabel="speed, m/s", ylim=(0, 31))
    panels[0].legend(fontsize="small", loc="upper right")
    return _png(figure)


def _panels(count: int, width: float) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=(width, 3.8), layout="constrained")
    panels = list(figure.subplots(1, count, squeeze=False)[0])
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def _png(figure: Figure) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=100)
    return stream.getvalue()
