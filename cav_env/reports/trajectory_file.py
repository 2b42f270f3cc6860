"""Trajectories as CSV."""

from collections.abc import Sequence
from typing import BinaryIO

from cav_env.reports.played_episode import PlayedEpisode
from cav_env.reports.table_formats import csv_text
from cav_env.scoring.trajectories import Row

_ROWS_AT_ONCE = 50_000


def write_trajectories(stream: BinaryIO, runs: Sequence[PlayedEpisode]) -> None:
    """On a network a further column has the vehicle's name. With several runs, a last one names the policy."""
    several, names = len(runs) > 1, runs[0].names
    stream.write(f"{','.join(Row._fields)}{',name' * bool(names)}{',policy' * several}\n".encode())
    labels = [f",{field}" for field in _fields(names)] if names else [""] * len(runs[0].trips)
    for run in runs:
        ending = f",{_fields([run.policy])[0]}\n" if several else "\n"
        for first in range(0, len(run.table), _ROWS_AT_ONCE):
            rows = run.table[first : first + _ROWS_AT_ONCE]
            lines = zip(rows.tolist(), rows["vehicle"].tolist(), strict=True)
            stream.write("".join(",".join(map(str, row)) + labels[vehicle] + ending for row, vehicle in lines).encode())


def _fields(texts: Sequence[str]) -> list[str]:
    return csv_text([{"text": text} for text in texts]).splitlines()[1:]
