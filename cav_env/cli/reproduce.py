"""cav-env reproduce"""

from dataclasses import dataclass
from pathlib import Path

from cav_env.cli.output import cell, print_json, print_table, progress_bar
from cav_env.cli.sharing import WorkerFlags
from cav_env.parallel.start import start_workers
from cav_env.reports.paper.reproduction import EXHIBIT_COUNT, FULL, PAGE, QUICK, exhibits, files
from cav_env.utils.errors import whole_number
from cav_env.utils.files import check_writable, written_whole
from cav_env.utils.seeding import EVALUATION_SEED


@dataclass
class Command(WorkerFlags):
    """Reproduce the paper's Tables I to III and figures 3 to 7, as CSV files, pictures and one HTML page."""

    out: Path
    """The folder to write into."""
    quick: bool = False
    """Play a tenth of the episodes."""
    seed: int = EVALUATION_SEED
    """The seed of the arrivals."""
    json: bool = False
    """Print every comparison as JSON, instead of Table I."""

    def execute(self) -> None:
        effort, seed = QUICK if self.quick else FULL, whole_number("--seed", self.seed, 0)
        check_writable(self.out / PAGE)
        with start_workers(self.jobs, self.ray) as workers, progress_bar() as progress:
            made = list(progress.track(exhibits(effort, seed, workers), EXHIBIT_COUNT, description="reproducing"))
        contents = files(made, effort, seed)
        for name, data in contents.items():
            with written_whole(self.out / name) as stream:
                stream.write(data)
        if self.json:
            results = {exhibit.name: [row._asdict() for row in exhibit.comparisons] for exhibit in made}
            print_json({"out": str(self.out), "files": sorted(contents), "seed": seed, "results": results})
            return
        rows = (
            [row.quantity, row.setting, *(cell(value, ".2f") for value in row[2:6]), cell(row.paper_percentile, ".0f")]
            for row in made[0].comparisons
        )
        print_table(("Table I", "", "paper", "ours", "95% from", "to", "paper's percentile"), rows, text_columns=(0, 1))
        print(f"\nThe rest is in {self.out / PAGE}")
