"""Trajectories as CSV."""

import csv
import io
from collections.abc import Sequence
from typing import BinaryIO

from cav_env.reports.recording import Recording
from cav_env.scoring.trajectories import Row

_ROWS_AT_ONCE = 50_000
_FORMULA_STARTS = tuple("=+-@\t\r\n")


def write_trajectories(stream: BinaryIO, recordings: Sequence[Recording]) -> None:
    """With several recordings, a last column names the policy."""
    several = len(recordings) > 1
    stream.write(f"{','.join(Row._fields)}{',policy' * several}\n".encode())
    for recording in recordings:
        ending = f",{_text_cell(recording.policy)}\n" if several else "\n"
        for first in range(0, len(recording.table), _ROWS_AT_ONCE):
            rows = recording.table[first : first + _ROWS_AT_ONCE].tolist()
            stream.write("".join(",".join(map(str, row)) + ending for row in rows).encode(errors="replace"))


def _text_cell(name: str) -> str:
    """Quoted, and behind an apostrophe if a spreadsheet would take it for a formula."""
    line = io.StringIO()
    csv.writer(line, quoting=csv.QUOTE_ALL, lineterminator="").writerow(
        ["'" * name.lstrip(" ").startswith(_FORMULA_STARTS) + name]
    )
    return line.getvalue()
