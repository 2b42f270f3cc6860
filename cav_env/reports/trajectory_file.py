"""Trajectories as CSV."""

from collections.abc import Sequence
from typing import BinaryIO

from cav_env.reports.played_episode import PlayedEpisode
from cav_env.reports.table_formats import csv_text
from cav_env.scoring.trajectories import Row

_ROWS_AT_ONCE = 50_000


def write_trajectories(stream: BinaryIO, runs: Sequence[PlayedEpisode]) -> None:
    """With several runs, a last column names the policy."""
    several = len(runs) > 1
    stream.write(f"{','.join(Row._fields)}{',policy' * several}\n".encode())
    for run in runs:
        _heading, name = csv_text([{"policy": run.policy}]).splitlines()
        ending = f",{name}\n" if several else "\n"
        for first in range(0, len(run.table), _ROWS_AT_ONCE):
            rows = run.table[first : first + _ROWS_AT_ONCE].tolist()
            stream.write("".join(",".join(map(str, row)) + ending for row in rows).encode())
