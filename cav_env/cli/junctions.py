"""The figures of each junction, as `run` and `evaluate` print and write them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from cav_env.cli.output import print_table
from cav_env.reports.junction_tables import JunctionScore, csv_rows, junction_table
from cav_env.reports.table_formats import csv_text
from cav_env.utils.files import written_whole


@dataclass(kw_only=True)
class JunctionFlags:
    junctions: Path | None = None
    """Write each junction's vehicles, delay, longest queue and incidents to this CSV file, with the worst first."""
    approaches: Path | None = None
    """Write the same for each approach of each junction to this CSV file."""

    def junction_files(self) -> list[Path]:
        return [file for file in (self.junctions, self.approaches) if file is not None]

    def write_junctions(self, scores: Sequence[JunctionScore]) -> None:
        for file, by_approach in ((self.junctions, False), (self.approaches, True)):
            if file is not None:
                with written_whole(file) as stream:
                    stream.write(csv_text(csv_rows(scores, by_approach)).encode())


def print_junctions(scores: Sequence[JunctionScore]) -> None:
    (headings, rows), note = junction_table(scores)
    print_table(headings, rows, text_columns=range(headings.index("vehicles")))
    print(f"\n{note}")
