"""The pictures of the reproduced figures."""

import io
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import NullFormatter

from cav_env.reports.paper.exhibit import Comparison, Picture
from cav_env.reports.paper.terms import MIN_SPEED
from cav_env.world.limits import Limits

_COLOURS = {
    "expert": "#0072b2",
    "decentralised": "#0072b2",
    "centralised": "#009e73",
    "fifo": "#cc79a7",
    "signal": "#d55e00",
}
_IN_THE_PAPER = {"expert": "expert (“optimal”)", "signal": "signal (“baseline”)"}


def histogram(edges: np.ndarray, shares: Mapping[str, np.ndarray], label: str) -> Picture:
    """The policies' bars stand side by side in each bin, since overlaid they would mix into a third colour."""

    def draw(panels: Sequence[Any]) -> None:
        (axes,), bins = panels, np.diff(edges)
        widths = 0.84 * bins / len(shares)
        for place, (policy, heights) in enumerate(shares.items()):
            lefts = edges[:-1] + 0.08 * bins + place * widths
            axes.bar(lefts, heights, widths, align="edge", color=_COLOURS[policy], label=_IN_THE_PAPER[policy])
        axes.set_xticks(edges, minor=True)
        axes.set(xlabel=f"{label}, in bins of {bins[0]:g}", ylabel="share of vehicles, %")

    return _picture(draw, 1)


def scheduler_curves(
    places: Sequence[float], curves: Mapping[str, Sequence[Sequence[Comparison]]], label: str
) -> Picture:
    """For each scheduler, its travel times and then its computation times, one for each of `places`."""

    def draw(panels: Sequence[Any]) -> None:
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
                name = f"{scheduler}, in the paper"
                panels[1].plot(*zip(*papers, strict=True), "x", color=colour, markersize=9, label=name)
        panels[0].set(title="All three schedulers", ylabel="mean travel time, s")
        panels[1].set(title="Close-up of the lower two", ylabel="mean travel time, s")
        panels[2].set(title="Computation", ylabel="time to plan an episode, ms", yscale="log")
        # A log axis would write its own labels in mathtext.
        panels[2].yaxis.set_major_formatter("{x:g}")
        panels[2].yaxis.set_minor_formatter(NullFormatter())
        for axes in panels:
            axes.set(xlabel=label, xticks=places)

    return _picture(draw, 3)


def speed_bands(bands: Mapping[str, Mapping[str, np.ndarray]]) -> Picture:
    """By setting and policy, rows of time and the lowest, mean and highest speed."""

    def draw(panels: Sequence[Any]) -> None:
        for axes, (setting, by_policy) in zip(panels, bands.items(), strict=True):
            for policy, rows in by_policy.items():
                (time, lowest, mean, highest), colour = rows.T, _COLOURS[policy]
                axes.plot(time, mean, color=colour, linewidth=2, label=f"{_IN_THE_PAPER[policy]}: mean")
                # Lines, since two shaded bands would mix into a third colour.
                for extreme in (lowest, highest):
                    axes.plot(time, extreme, color=colour, linewidth=0.6, label=f"{policy}: slowest and fastest")
            axes.axhline(Limits().min_speed, color="black", linestyle="--", linewidth=1, label=MIN_SPEED)
            axes.set(title=setting, xlabel="time, s", ylabel="speed, m/s", ylim=(-0.5, 31))

    return _picture(draw, len(bands))


def _picture(draw: Callable[[Sequence[Any]], None], count: int) -> Picture:
    """`draw` fills `count` panels: once in a row, and once in a column."""
    wide = Figure(figsize=(max(3.6 * count, 7.0), 4.1), layout="constrained")
    narrow = Figure(figsize=(3.8, 2.5 * count + 1.0), layout="constrained")
    for figure, shape in ((wide, (1, count)), (narrow, (count, 1))):
        panels = list(figure.subplots(*shape, squeeze=False).flat)
        draw(panels)
        named: dict[str, Artist] = {}
        for axes in panels:
            axes.spines[["top", "right"]].set_visible(False)
            named |= {name: line for line, name in zip(*axes.get_legend_handles_labels(), strict=True)}
        columns = min(len(named), 3) if figure is wide else 1
        figure.legend(list(named.values()), list(named), loc="outside upper center", ncols=columns, frameon=False)
    return Picture(_png(wide, dpi=120), _png(narrow, dpi=200))


def _png(figure: Figure, dpi: int) -> bytes:
    for text in figure.findobj(Text):
        text.set(parse_math=False, usetex=False)
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=dpi)
    return stream.getvalue()
