"""Trajectories as CSV."""

from collections.abc import Sequence
from typing import BinaryIO

from cav_env.reports.played_episode import Recording
from cav_env.reports.table_formats import csv_text
from cav_env.scoring.trajectories import Row

_ROWS_AT_ONCE = 50_000


def write_trajectories(stream: BinaryIO, recordings: Sequence[Recording]) -> None:
    """With several recordings, a last column names the policy."""
    several = len(recordings) > 1
    stream.write(f"{','.join(Row._fields)}{',policy' * several}\n".encode())
    for recording in recordings:
        _heading, name = csv_text([{"policy": recording.policy}]).splitlines()
        ending = f",{name}\n" if several else "\n"
        for first in range(0, len(recording.table), _ROWS_AT_ONCE):
            rows = recording.table[first : first + _ROWS_AT_ONCE].tolist()
            stream.write("".join(",".join(map(str, row)) + ending for row in rows).encode())
