"""Scores laid out for reading. A result is a report's `to_dict()` or a plain summary, perhaps with `decision_ms`."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from cav_env.envs.options import MESSAGE_OPTIONS, Options
from cav_env.policies.names import is_signal
from cav_env.reports.table_formats import csv_text, markdown_table, markdown_text
from cav_env.scoring.capacity import DEMAND, SERVED
from cav_env.scoring.splits import KINDS
from cav_env.world.rules import STANDARD

Result = dict[str, Any]
Table = tuple[list[str], list[list[str]]]  # headings and rows


class _Column(NamedTuple):
    heading: str
    key: str
    form: str
    within: str | None = None  # the part of a result that holds it
    intervals: str | None = None  # the part that holds its confidence interval


_SCORES = (
    _Column("clean", "clean_share", ".1%", intervals="intervals"),
    _Column("cost s", "mean_cost", ".2f", intervals="intervals"),
    _Column("delay s", "mean_delay", ".2f", intervals="intervals"),
    _Column("crash share", "crash_share", ".2%", intervals="intervals"),
    _Column("unfinished share", "unfinished_share", ".2%", intervals="intervals"),
    _Column("cost vs expert s", "mean_cost", "+.2f", "minus_expert", "minus_expert_intervals"),
)
_SHARE = _Column("share", "automated_share", "g")
_LIGHTS = _Column("lights", "lights", "")
_MESSAGES = tuple(map(_Column, ("loss", "burst s", "late s"), MESSAGE_OPTIONS, "ggg", ["options"] * 3))
_DELAY_BY_KIND = tuple(_Column(f"{kind} delay s", "mean_delay", ".2f", kind) for kind in KINDS)
_BY_KIND = _DELAY_BY_KIND + tuple(
    _Column(f"{kind} {heading}", key, form, kind)
    for heading, key, form in (("fuel ml", "mean_fuel_ml", ".1f"), ("clean", "clean_share", ".1%"))
    for kind in KINDS
)
_QUEUES = (_Column("queue", "longest_queue", "d"), _Column("wait s", "longest_wait", ".1f"))
_DETAILS = (
    _Column("p95 delay s", "p95_delay", ".2f"),
    _Column("travel s", "mean_travel_time", ".2f"),
    _Column("veh/s", "throughput", ".3f"),
    _Column("fuel ml", "mean_fuel_ml", ".1f"),
    _Column("vehicles", "total", "d"),
    _Column("crashed", "crashed", "d"),
    _Column("unfinished", "unfinished", "d"),
    _Column("headway", "headway_breaches", "d"),
    _Column("gap", "gap_breaches", "d"),
    _Column("forced", "forced_brakings", "d"),
    _Column("red", "red_lights", "d"),
    *_QUEUES,
    _Column("fallbacks", "fallbacks", "d"),
    _Column("shielded", "shield_share", ".1%"),
    _Column("clean episodes", "clean_episodes", "d"),
    _Column("above bound s", "bound_gap", ".2f"),
    _Column("decision ms", "decision_ms", ".3f"),
)
_COMFORT = (
    _Column("stops", "stops", "d"),
    _Column("hard brakings", "hard_brakings", "d"),
    _Column("rms jerk m/s³", "rms_jerk", ".2f"),
    _Column("longest delay s", "longest_delay", ".1f"),
)
_BY_TYPE = (
    _Column("vehicles", "total", "d"),
    _Column("clean", "clean_share", ".1%"),
    _Column("cost s", "mean_cost", ".2f"),
    _Column("delay s", "mean_delay", ".2f"),
    _Column("travel s", "mean_travel_time", ".2f"),
    _Column("fuel ml", "mean_fuel_ml", ".1f"),
)
_FLOWS = (
    _Column("scale", "scale", "g"),
    _Column("demand veh/h", DEMAND, ".0f"),
    _Column("throughput veh/h", SERVED, ".0f", intervals="intervals"),
)
_ONLY_IF_ANY = ("shield_share",)
_NEAR_THE_ENDS = {"100.0%": "99.9%", "100.00%": "99.99%", "0.00%": "<0.01%"}
_MARKS = {
    "shield": (
        "shield",
        "The shield changes actions that it cannot show to be safe; read each score beside full throttle's.",
    ),
    "observe_plan": ("plan", "The observation holds the expert's plan, so the score is not comparable with others."),
    "discrete": ("discrete", "Only a few evenly spaced actions; the expert that it is compared with has them all."),
}


def cell(value: object, form: str = "") -> str:
    """A share is never rounded up to the whole, nor a share of crashes down to none."""
    if value is None:
        return "-"
    text = format(value, form)
    return text if value in (0, 1) else _NEAR_THE_ENDS.get(text, text)


def _differences(results: Sequence[Result]) -> tuple[_Column, ...]:
    """From the policy that they were scored against, if any."""
    if "against" not in results[0]:
        return ()
    heading = f"cost vs {results[0]['against']} s"
    return (_Column(heading, "mean_cost", "+.2f", "minus_against", "minus_against_intervals"),)


def _is_mixed(results: Sequence[Result]) -> bool:
    """Whether a share below 1 was asked for. Human drivers at signals are no sign of that."""
    own = (result.get("automated_share", 1) for result in results if result["rules"] == STANDARD)
    return any(share < 1 for share in (*own, *(result.get("expert_automated_share", 1) for result in results)))


def compares_lights(results: Sequence[Result]) -> bool:
    """Return whether some policy was scored on one scenario both with the lights on and with them off."""
    cases = {(result["policy"], result["scenario"], result.get("lights")) for result in results}
    return any((policy, scenario, False) in cases for policy, scenario, lights in cases if lights)


def on_or_off(lights: bool | None) -> str:
    return "-" if lights is None else "on" if lights else "off"


def terminal_tables(results: Sequence[Result]) -> list[Table]:
    """Return several tables, as one would be too wide. Intervals take room, and so need more."""
    mixed = _is_mixed(results)
    if "intervals" not in results[0]:
        return [_table(results, _SCORES + _DETAILS), _table(results, _DELAY_BY_KIND * mixed + _COMFORT)]
    parts = (_SCORES, _differences(results), _BY_KIND * mixed, _DETAILS, _COMFORT)
    return [_table(results, columns) for columns in parts if columns]


def type_table(results: Sequence[Result]) -> Table | None:
    """Return a row for each type of each result that has several, or None if none has. Three columns are text."""
    parts = [
        result | part | {"type": name}
        for result in results
        if len(result["types"]) > 1
        for name, part in result["types"].items()
        if part is not None
    ]
    columns = (*_swept_columns(results), *_BY_TYPE)
    rows = [
        [marked_name(part), part["scenario"], part["type"], *(_figure(part, column) for column in columns)]
        for part in parts
    ]
    return (["policy", "scenario", "type", *(column.heading for column in columns)], rows) if rows else None


def capacity_table(results: Sequence[Result]) -> Table:
    return _table(results, _FLOWS + _SCORES + _QUEUES)


def markdown(results: Sequence[Result]) -> str:
    every = _SCORES + _differences(results) + _BY_KIND * _is_mixed(results) + _DETAILS + _COMFORT
    columns = {each.heading: each for each in every}  # With --against expert, that column comes twice.
    headings, rows = _table(results, list(columns.values()))
    table = markdown_table(list(map(markdown_text, headings)), rows, text_columns=2)
    if by_type := type_table(results):
        table += "\n" + markdown_table(*by_type, text_columns=3)
    return table + "\n" + "".join(f"- {markdown_text(note)}\n" for note in notes(results))


def csv(results: Sequence[Result]) -> str:
    """Every figure, unrounded. An interval has `..._low` and `..._high`, a kind `human_...`, a type `type_bus_...`."""
    return csv_text([dict(_flattened(result)) for result in results])


def _flattened(result: Result) -> Iterator[tuple[str, Any]]:
    yield from ((key, value) for key, value in result.items() if not isinstance(value, dict) and key not in KINDS)
    yield from result["options"].items()
    for key, interval in result["intervals"].items():
        yield from zip((f"{key}_low", f"{key}_high"), interval or (None, None), strict=True)
    for part in ("minus_expert", "minus_against"):
        for key, interval in result.get(f"{part}_intervals", {}).items():
            names = (f"{key}_{part}{end}" for end in ("", "_low", "_high"))
            yield from zip(names, (result[part][key], *(interval or (None, None))), strict=True)
    for kind in KINDS:
        yield from ((f"{kind}_{key}", value) for key, value in (result[kind] or {}).items())
    for name, part in result["types"].items() if len(result["types"]) > 1 else ():
        yield from ((f"type_{name}_{key}", value) for key, value in (part or {}).items())


def notes(results: Sequence[Result]) -> list[str]:
    lines = [
        "Compare costs, which count every vehicle. Delay and travel time are over those that left, and fuel as far as "
        "each got. Headway and gap count those with a breach."
    ]
    if _is_mixed(results):
        lines += _notes_on_shares(results)
    if _anyone_waited(results):
        lines.append("Queue and wait are the longest outside any one entry.")
    if "intervals" in results[0]:
        first = results[0]
        several = f"{first['episodes']} episodes. In brackets, 95% bootstrap intervals."
        lines.append(f"Seed {first['seed']}, {several if first['episodes'] > 1 else 'one episode.'}")
    if any(result["rules"] != STANDARD for result in results):
        lines.append("* Human drivers, under other rules: their own accelerations, and no headway or speed envelope.")
    options = {name: value for result in results for name, value in result.get("options", {}).items()}
    lines += [f"({mark}) {meaning}" for name, (mark, meaning) in _MARKS.items() if options.get(name)]
    if any(name in options for name in MESSAGE_OPTIONS):
        lines.append(
            "Loss is the share of the time that a link is down, burst an outage's mean, and late a message's delay."
        )
    if any(result.get("privileged") for result in results):
        lines.append("(privileged) It read the true state, and not only the messages that arrived.")
    for mark in ("noise", "cut off"):
        if settings := [f"{name} = {value:g}" for name, value in options.items() if _mark(name) == mark]:
            lines.append(f"({mark}) With {', '.join(settings)}.")
    if any(result.get("episodes_alike") for result in results):
        lines.append(
            "(fixed demand) Every episode has the same trips, so the intervals cover no change in demand; "
            "demand.jitter varies them."
        )
    if any(len(result["types"]) > 1 for result in results):
        lines.append("A type's fuel is a car's, scaled by its size, and so only a rough guide.")
    return lines + _notes_on_provenance(results)


def _notes_on_provenance(results: Sequence[Result]) -> list[str]:
    """Return a line for the release and the observations, and one for each scenario."""
    policies: dict[str, dict[str, None]] = {}
    scenarios: dict[tuple, dict[str, bool | None]] = {}
    for result in results:
        policies.setdefault(result["observation"], {})[result["policy"]] = None
        key = tuple(result[key] for key in ("scenario", "scenario_digest", "unfinished_charge", "collision_charge"))
        scenarios.setdefault(key, {})[result["policy"]] = result["lights"]
    read = [f"{name} for {', '.join(each)}" if len(policies) > 1 else name for name, each in policies.items()]
    lines = [f"cav-env {results[0]['package_version']}. Observation: {'; '.join(read)}."]
    lit_ones = {result["scenario"] for result in results if result["lights"]}
    for (name, digest, unfinished, collision), lights in scenarios.items():
        lit = [policy for policy, are_on in lights.items() if are_on]
        state = "on" if len(lit) == len(lights) else f"on for {', '.join(lit)}, and otherwise off" if lit else "off"
        lines.append(
            f"{name} (digest {digest}) charges {unfinished:,.0f} s if unfinished and {collision:,.0f} s if crashed. "
            + ("It has no lights." if None in lights.values() else f"Its lights were {state}.")
            + " --lights, or lights=True, switches them on."
            * (set(lights.values()) == {False} and name not in lit_ones)
        )
    return lines


def _notes_on_shares(results: Sequence[Result]) -> list[str]:
    lines = ["Share is the automated one. Forced counts the automated vehicles that made a human brake hard."]
    signals = [result for result in results if is_signal(result["policy"])]
    if "minus_expert" in results[0]:
        lines.append("Differences are from a policy at the same share.")
    if signals:
        lines.append("Signals drive every vehicle, whatever the share.")
    if shares := dict.fromkeys(f"{each['expert_automated_share']:g}" for each in signals if "minus_expert" in each):
        lines[-1] += f" Their differences are from a policy at a share of {' or '.join(shares)}."
    return lines


def _anyone_waited(results: Sequence[Result]) -> bool:
    return any(result.get("longest_queue") for result in results)


def _mark(option: str) -> str:
    if option in MESSAGE_OPTIONS:  # those have columns
        return ""
    return _MARKS[option][0] if option in _MARKS else "noise" if option.endswith("noise") else "cut off"


def marked_name(result: Result) -> str:
    marks = [*filter(None, dict.fromkeys(map(_mark, result.get("options", {}))))]
    marks += ["privileged"] * result.get("privileged", False) + ["fixed demand"] * result.get("episodes_alike", False)
    return result["policy"] + " *" * (result["rules"] != STANDARD) + (f" ({', '.join(marks)})" if marks else "")


def _table(results: Sequence[Result], columns: Sequence[_Column]) -> Table:
    shown = [column for column in columns if (column.within or column.key) in results[0]]
    shown = [
        each for each in shown if each.key not in _ONLY_IF_ANY or any(r.get(each.key) is not None for r in results)
    ]
    shown = [
        each
        for each in shown
        if each.key not in ("fallbacks", "red_lights") or any(result.get(each.key) for result in results)
    ]
    shown = [each for each in shown if each not in _QUEUES or _anyone_waited(results)]
    shown = [each for each in shown if each.key != "forced_brakings" or _is_mixed(results)]
    shown = [*_swept_columns(results), *shown]
    rows = [
        [marked_name(result), result["scenario"], *(_figure(result, column) for column in shown)]
        for result in _with_full_throttle(results)
    ]
    return ["policy", "scenario", *(column.heading for column in shown)], rows


def _swept_columns(results: Sequence[Result]) -> list[_Column]:
    """Return the columns that tell apart the results of one policy on one scenario."""
    of_messages = [each for each in _MESSAGES if any(each.key in result.get("options", ()) for result in results)]
    return of_messages + [_LIGHTS] * compares_lights(results) + [_SHARE] * _is_mixed(results)


def _with_full_throttle(results: Sequence[Result]) -> Iterator[Result]:
    """A shielded score is never shown without that of full throttle."""
    yield from results

    def case_of(result: Result, share: float | None) -> tuple:
        return result["scenario"], share, *map(result.get("options", {}).get, MESSAGE_OPTIONS)

    scored = {case_of(each, each.get("automated_share")) for each in results if each["policy"] == "full-throttle"}
    for result in results:
        yardstick = result.get("shielded_full_throttle")
        if yardstick and (case := case_of(result, yardstick.get("automated_share"))) not in scored:
            scored.add(case)
            options = {name: value for name, value in result["options"].items() if name != "action_noise"}
            heading = {"policy": "full-throttle", "scenario": result["scenario"], "rules": STANDARD, "options": options}
            yield heading | yardstick


def _figure(result: Result, column: _Column) -> str:
    if column is _LIGHTS:
        return on_or_off(result.get(column.key))
    if column in _MESSAGES:
        return cell(result.get("options", {}).get(column.key, getattr(Options, column.key)), column.form)
    text = cell(((result.get(column.within) or {}) if column.within else result).get(column.key), column.form)
    interval = result.get(column.intervals, {}).get(column.key) if column.intervals else None
    if interval is None or interval[0] == interval[1]:
        return text
    return f"{text} ({' to '.join(cell(end, column.form) for end in interval)})"
