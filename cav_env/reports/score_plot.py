"""Scores as a picture: against the setting that has several values, or else as delay against fuel."""

import itertools
import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cav_env.envs.options import MESSAGE_OPTIONS, Options
from cav_env.policies.names import is_signal
from cav_env.reports.option_curves import option_curves
from cav_env.reports.scoreboard import Result, compares_lights, marked_name, on_or_off
from cav_env.reports.table_formats import one_line
from cav_env.scoring.capacity import DEMAND, SERVED
from cav_env.scoring.sweeps import SHARE
from cav_env.utils.errors import InputError
from cav_env.utils.files import written_whole
from cav_env.world.rules import STANDARD


class Axis(NamedTuple):
    label: str
    figures: tuple[str, ...]  # a panel for each
    moves_signals: bool = False  # Otherwise a signal is scored once, and drawn as a level line.


AXES = {
    SHARE: Axis("automated share", ("mean_delay", "throughput", "mean_fuel_ml")),
    "message_loss": Axis("share of the time with the link down", ("mean_cost", "mean_delay")),
    "message_burst": Axis("mean outage, s", ("mean_cost", "mean_delay")),
    "message_delay": Axis("delay of a message, s", ("mean_cost", "mean_delay")),
    DEMAND: Axis("demand, veh/h", (SERVED, "mean_delay"), moves_signals=True),
}
_DECADES = 30.0  # costs that are this many times apart get a logarithmic scale
_LABELS = {
    "mean_delay": "mean delay, s",
    "throughput": "throughput, veh/s",
    SERVED: "throughput, veh/h",
    "mean_fuel_ml": "mean fuel, ml",
    "mean_cost": "mean cost, s",
}
# No dates, so that the same scores give the same file.
_METADATA: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_STYLE: Any = {
    "text.parse_math": False,  # a user's name may hold dollar signs
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": "medium",
    "svg.fonttype": "none",
    "svg.hashsalt": "cav-env",
    "pdf.fonttype": 42,
}
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333")  # Okabe and Ito's
_MARKERS = "osD^vP<>Xp"
_DASHES = ("--", ":", "-.")
_UNDER_LIGHTS = {"linestyle": (0, (4, 2)), "marker": "*", "markersize": 8.5}
_PANEL = (3.7, 3.0)  # inches, in a row of figures
_LONE_PANEL = (6.4, 4.2)
_LETTER, _LEGEND_KEY, _LINE = 0.085, 0.7, 0.22  # inches
_LONGEST_NAME = 56  # letters


def plot_format(file: Path) -> str:
    if (form := file.suffix.lower().removeprefix(".")) not in _METADATA:
        raise InputError(f"{file}: a plot's name must end in .png, .svg or .pdf")
    return form


def save_score_plot(file: Path, results: Sequence[Result], setting: str | None) -> None:
    form = plot_format(file)
    with matplotlib.rc_context(_STYLE), written_whole(file) as stream:
        score_plot(results, setting).savefig(stream, format=form, dpi=130, metadata=_METADATA[form])


def score_plot(results: Sequence[Result], setting: str | None) -> Figure:
    """Return a figure with a row of panels for each scenario."""
    scenarios = list(dict.fromkeys(result["scenario"] for result in results))
    figures = () if setting is None else AXES[setting].figures
    columns, (width, height) = len(figures) or 1, _PANEL if len(figures) > 1 else _LONE_PANEL
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(columns * width, len(scenarios) * height), layout="constrained")
        legend: dict[str, Artist] = {}  # A line may be in the panels of only some scenarios.
        for scenario, panels in zip(scenarios, figure.subplots(len(scenarios), columns, squeeze=False), strict=True):
            own = [result for result in results if result["scenario"] == scenario]
            if setting is None:
                keys = _draw_delay_against_fuel(panels[0], own)
            else:
                keys, *_ = [_draw_against(setting, key, axes, own) for axes, key in zip(panels, figures, strict=True)]
            panels[0].set_title(_title(own, setting), loc="left", fontweight="bold")
            legend |= {name: line for line, name in keys}
        _explain(figure, [(line, name) for name, line in legend.items()], results)
    return figure


def _draw_against(setting: str, key: str, axes: Axes, results: Sequence[Result]) -> list[tuple[Artist, str]]:
    keys: list[tuple[Artist, str]] = []
    dashes = itertools.cycle(_DASHES)
    policies = list(dict.fromkeys(result["policy"] for result in results))
    for policy, lights in dict.fromkeys((result["policy"], result["lights"]) for result in results):
        its = [result for result in results if result["policy"] == policy]
        own, style = [result for result in its if result["lights"] == lights], _style(policies.index(policy))
        style |= _UNDER_LIGHTS if lights and compares_lights(its) else {}
        values, lows, highs = _with_intervals(own, key)
        is_level = is_signal(policy) and not AXES[setting].moves_signals
        if is_level:
            line = axes.axhline(values[0], color=style["color"], linestyle=next(dashes))
            if np.isfinite(lows[0]):
                axes.axhspan(lows[0], highs[0], color=style["color"], alpha=0.12, linewidth=0)
        else:
            places = np.array([(vars(Options) | result["options"] | result)[setting] for result in own])
            axes.fill_between(places, lows, highs, color=style["color"], alpha=0.2, linewidth=0)
            line = _draw_points(axes, places, values, own, style)
        options = {name: value for name, value in own[0]["options"].items() if name not in MESSAGE_OPTIONS}
        name = marked_name(own[0] | {"options": options, "privileged": any(each["privileged"] for each in own)})
        keys.append((line, name + _lights_of(own[0], its) + _flaw(own[0]) * is_level))
        if setting == SHARE and lights and (share := _share_without_lights(its)) is not None:
            line = axes.axvline(share, color=style["color"], linestyle=":", linewidth=1.2)
            keys.append((line, f"from here on, {policy} is no worse without lights"))
    axes.set(xlabel=AXES[setting].label, ylabel=_LABELS[key])
    axes.grid(alpha=0.25)
    if key == SERVED:
        keys.append((axes.axline((0.0, 0.0), slope=1.0, color="#8a909a", linestyle=":"), "all of the demand"))
    costs = [result["mean_cost"] for result in results]
    if key == "mean_cost" and 0 < _DECADES * min(costs) < max(costs):
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
    elif key in ("mean_delay", "mean_cost"):
        axes.update_datalim([(0.0, 0.0)], updatex=False)
        axes.autoscale_view()
    return keys


def _draw_delay_against_fuel(axes: Axes, results: Sequence[Result]) -> list[tuple[Artist, str]]:
    keys: list[tuple[Artist, str]] = []
    scores = {(result["policy"], result["lights"]): result for result in results}
    curves = (
        (curve, lights)
        for lights in dict.fromkeys(lights for _, lights in scores)
        for curve in option_curves([policy for policy, its_lights in scores if its_lights == lights])
    )
    for number, (curve, lights) in enumerate(curves):
        own, style = [scores[policy, lights] for policy in curve.points], _style(number)
        (fuel, *fuel_ends), (delay, *delay_ends) = (_with_intervals(own, key) for key in ("mean_fuel_ml", "mean_delay"))
        axes.hlines(delay, *fuel_ends, color=style["color"], alpha=0.45, linewidth=1)
        axes.vlines(fuel, *delay_ends, color=style["color"], alpha=0.45, linewidth=1)
        line = _draw_points(axes, fuel, delay, own, style | {"linestyle": "-" if len(own) > 1 else "none"})
        for value, *place in zip(curve.points.values(), fuel, delay, strict=True):
            if value:
                axes.annotate(value, tuple(place), (6, 5), textcoords="offset points", fontsize="small")
        keys.append((line, marked_name(own[0] | {"policy": curve.name}) + _lights_of(own[0], results)))
    axes.set(xlabel=_LABELS["mean_fuel_ml"], ylabel=_LABELS["mean_delay"])
    axes.grid(alpha=0.25)
    return keys


def _draw_points(axes: Axes, xs: np.ndarray, ys: np.ndarray, results: Sequence[Result], style: dict) -> Line2D:
    """Hollow where there were incidents, since a policy that crashes or stalls can look quick and frugal."""
    (line,) = axes.plot(xs, ys, **style)
    flawed = [result["clean_share"] < 1 for result in results]
    hollow: dict[str, Any] = style | {"linestyle": "none", "markerfacecolor": "white"}
    axes.plot(xs[flawed], ys[flawed], **hollow)
    return line


def _style(number: int) -> dict[str, Any]:
    return {"color": _COLOURS[number % len(_COLOURS)], "marker": _MARKERS[number % len(_MARKERS)], "markersize": 5.5}


def _with_intervals(results: Sequence[Result], key: str) -> np.ndarray:
    """(3, results): the figure and the ends of its interval. NaN where there is none."""
    return np.array([(result[key], *(result["intervals"][key] or (None, None))) for result in results], float).T


def _lights_of(result: Result, among: Sequence[Result]) -> str:
    return f", lights {on_or_off(result['lights'])}" * compares_lights(among)


def _share_without_lights(results: Sequence[Result]) -> float | None:
    """Return the least share played from which one policy never costs more with the lights off than with them on."""
    costs = {(result[SHARE], result["lights"]): result["mean_cost"] for result in results}
    shares = sorted((share for share, lights in costs if lights and (share, False) in costs), reverse=True)
    return min(itertools.takewhile(lambda share: costs[share, False] <= costs[share, True], shares), default=None)


def _flaw(result: Result) -> str:
    return ", with incidents" * (result["clean_share"] < 1)


def _title(results: Sequence[Result], setting: str | None) -> str:
    shares = (each["automated_share"] for each in results if each["rules"] == STANDARD)
    share = results[0].get("expert_automated_share", min(shares, default=1))
    fixed = {name: value for each in results for name, value in each["options"].items() if name in MESSAGE_OPTIONS}
    fixed |= {SHARE: share} if share < 1 else {}
    settings = (f"{name.replace('_', ' ')} {value:g}" for name, value in fixed.items() if name != setting)
    lights = ["lights on"] * all(each["lights"] for each in results)
    return ", ".join((_shortened(results[0]["scenario"]), *settings, *lights))


def _shortened(name: str) -> str:
    """The end of a path tells most."""
    return one_line(name if len(name) <= _LONGEST_NAME else "…" + name[1 - _LONGEST_NAME :])


def _explain(figure: Figure, keys: list[tuple[Artist, str]], results: Sequence[Result]) -> None:
    """The legend goes above the panels and the notes below, and the figure grows to hold them."""
    (width, height), names = figure.get_size_inches(), [_shortened(name) for _, name in keys]
    columns = min(max(int(width / (_LEGEND_KEY + _LETTER * max(map(len, names)))), 1), len(keys))
    # Named afterwards, as matplotlib would leave out a name that starts with an underscore.
    legend = figure.legend(
        [line for line, _ in keys], ["name"] * len(keys), loc="outside upper center", ncols=columns, frameon=False
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)
    episodes = results[0]["episodes"]
    notes = [f"Seed {results[0]['seed']}, {f'{episodes} episodes, 95% intervals' if episodes > 1 else 'one episode'}."]
    notes += ["A hollow point had incidents."] * any(result["clean_share"] < 1 for result in results)
    notes += ["Delay is over the vehicles that left."] * any(result["clean_share"] < 1 for result in results)
    notes += ["* Human drivers, under other rules."] * any(result["rules"] != STANDARD for result in results)
    lines = textwrap.wrap(" ".join(notes), int(width / (0.8 * _LETTER)))
    figure.supxlabel("\n".join(lines), fontsize="small", color="#565d69")
    figure.set_size_inches(width, height + _LINE * (math.ceil(len(keys) / columns) + len(lines)))
