"""The figures of junctions and their approaches, laid out for reading and for a spreadsheet."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cav_env.envs.options import MESSAGE_OPTIONS, Options
from cav_env.reports.scoreboard import Result, Table, cell, compares_lights, marked_name, on_or_off
from cav_env.scoring.junctions.figures import Row, junction_rows

_MOST_JUNCTIONS, _MOST_WITH_APPROACHES = 10, 3  # A table shows so many for each score.
_LONGEST_NAME = 45  # letters; SUMO names a joined junction after all of its nodes.
_COLUMNS = {
    "vehicles": ("vehicles", "d"),
    "total_delay": ("total delay s", "z.0f"),
    "off_map_delay": ("off the map s", "z.0f"),
    "mean_delay": ("mean delay s", "z.2f"),
    "longest_queue": ("longest queue", "d"),
    "incidents": ("incidents", "d"),
}


class JunctionScore(NamedTuple):
    """These are the rows of a score's approaches, with the summary that says whose they are."""

    result: Result
    approaches: list[Row]

    def settings(self) -> Row:
        """Return the settings that one command can score at several values."""
        options = self.result.get("options", {})
        messages = {name: options.get(name, getattr(Options, name)) for name in MESSAGE_OPTIONS}
        return {key: self.result[key] for key in ("automated_share", "lights")} | messages


def csv_rows(scores: Sequence[JunctionScore], by_approach: bool) -> list[Row]:
    return [
        {key: score.result[key] for key in ("policy", "scenario")} | score.settings() | row
        for score in scores
        for row in (score.approaches if by_approach else junction_rows(score.approaches))
    ]


def junction_table(scores: Sequence[JunctionScore]) -> tuple[Table, str]:
    """Return a table of each score's worst junctions, and a note on how to read it."""
    # A setting gets a column only if it tells two scores of one policy apart.
    values = {(score.result["policy"], *setting) for score in scores for setting in score.settings().items()}
    policies = len({score.result["policy"] for score in scores})
    varied = [name for name in scores[0].settings() if sum(name == each[1] for each in values) > policies]
    varied = [name for name in varied if name != "lights" or compares_lights([score.result for score in scores])]
    rows = []
    for score in scores:
        whose = [marked_name(score.result), score.result["scenario"], *(_setting(score, name) for name in varied)]
        for index, row in enumerate(_worst(score.approaches)):
            figures = (cell(row[key], form) for key, (_, form) in _COLUMNS.items())
            rows.append(
                [
                    *(each * (index == 0) for each in whose),
                    *map(_shortened, (row["junction"], row["approach"])),
                    *figures,
                ]
            )
    headings = ["policy", "scenario", *(name.replace("_", " ") for name in varied), "junction", "approach"]
    note = "The worst junctions come first. Their delays are every vehicle's, and include the wait off the map."
    if max(len(junction_rows(score.approaches)) for score in scores) > _MOST_WITH_APPROACHES:
        note += " --junctions and --approaches write them all."
    return ([*headings, *(heading for heading, _ in _COLUMNS.values())], rows), note


def _setting(score: JunctionScore, name: str) -> str:
    value = score.settings()[name]
    return on_or_off(value) if name == "lights" else f"{value:g}"


def _shortened(name: str) -> str:
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[-half:]}"


def _worst(approaches: Sequence[Row]) -> Iterator[Row]:
    for rank, junction in enumerate(junction_rows(approaches)[:_MOST_JUNCTIONS]):
        own = [row for row in approaches if row["junction"] == junction["junction"]]
        yield junction | {"approach": "all", "off_map_delay": sum(row["off_map_delay"] for row in own)}
        if rank < _MOST_WITH_APPROACHES:
            yield from (row | {"junction": ""} for row in own if row["vehicles"])
