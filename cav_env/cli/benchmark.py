"""`cav-env benchmark` scores a policy on the suite, or checks a result by playing it again."""

import json
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from cav_env.benchmark.entries import Entry
from cav_env.benchmark.results import LEAST_CLEAN, result_of, scored_roads
from cav_env.benchmark.suite import TEST
from cav_env.benchmark.verification import claimed_entry, differences_from, read_result
from cav_env.cli.arguments import TrackName
from cav_env.cli.inputs import check_outputs, files_of_policies, files_read
from cav_env.cli.output import cell, print_json, print_table, progress_of
from cav_env.cli.sharing import WorkerFlags
from cav_env.reports.table_formats import one_line
from cav_env.utils.errors import InputError
from cav_env.utils.files import written_whole
from cav_env.world.rules import STANDARD

NOT_VERIFIED = 1  # This is the exit status.
_MOST_DIFFERENCES = 12
_ROAD_HEADINGS = (
    "road",
    "kind",
    "score",
    "cost s",
    "expert",
    "replan",
    "vehicles",
    "clean",
    "crashed",
    "unfinished",
    "",
)
_SUMMARY_HEADINGS = ("roads", "score", "crashed in 10,000", "clean", "least clean road", "failed roads", "vehicles")


@dataclass(kw_only=True)
class Command(WorkerFlags):
    """Score a policy on the benchmark's roads. The expert scores 1, and less is better."""

    policy: str | None = None
    """A policy's name, the path of a saved one, or package.module:function."""
    track: TrackName | None = None
    """Every vehicle automated (if left out), among human drivers, or under traffic lights."""
    split: Literal["validation", "test"] | None = None
    """If left out, test. Make your choices on validation."""
    shield: bool = False
    """Replace each action that the shield cannot show to be safe. Such results stand apart from the others."""
    observation: str | None = None
    """What your own function sees: windows, which is the default, basic, neighbours, or package.module:object."""
    out: Path | None = None
    """Write the result to this JSON file."""
    verify: Path | None = None
    """Play this result again, and exit with status 1 if it differs. Code must be named again, with --policy."""
    json: bool = False
    """Print JSON instead of tables."""

    def execute(self) -> None:
        if self.verify is not None:
            self._verify(self.verify)
            return
        if self.policy is None:
            raise InputError("give --policy to score one, or --verify to check a result")
        roads, outputs = scored_roads(self.track or "automated", self.split or TEST), [*filter(None, [self.out])]
        with files_read() as inputs, progress_of("scoring") as show:
            entry = Entry.of(self.policy, None, self.observation, self.shield)
            check_outputs(outputs, (*inputs, *files_of_policies([self.policy])))
            result = result_of(entry, roads, self.jobs, self.ray, show)
        check_outputs(outputs, inputs)  # A user's policy may open its files only when it is first asked.
        for file in outputs:
            with written_whole(file) as stream:
                stream.write(f"{json.dumps(result, indent=2, allow_nan=False)}\n".encode())
        (print_json if self.json else _print_result)(result)
        for file in outputs:
            print(f"Wrote {file}", file=sys.stderr)

    def _verify(self, file: Path) -> None:
        if given := [name for name in ("track", "split", "shield", "out") if getattr(self, name)]:
            raise InputError(
                f"--verify plays a result as its file says and writes nothing, so it takes no --{given[0]}"
            )
        claimed = read_result(file)
        with progress_of("verifying") as show:
            entry = claimed_entry(claimed, self.policy, None, self.observation)
            differences = differences_from(claimed, entry, self.jobs, self.ray, show)
        if self.json:
            print_json({"verified": not differences, "differences": differences})
        elif differences:
            print(one_line(f"{file} is NOT verified:"))
            print("\n".join(f"  {one_line(each)}" for each in differences[:_MOST_DIFFERENCES]))
            if len(differences) > _MOST_DIFFERENCES:
                print(f"  and {len(differences) - _MOST_DIFFERENCES} more, which --json lists")
        else:
            print(one_line(f"{file} is verified: every figure is the same when played again."))
        if differences:
            sys.exit(NOT_VERIFIED)


def _print_result(result: dict[str, Any]) -> None:
    rows = [_road_cells(row, row["scenario"] in result["failed"]) for row in result["scenarios"]]
    print_table(_ROAD_HEADINGS, rows, text_columns=(0, 1))
    print()
    parts = {"all": result}
    if result["unseen"]:
        parts |= {"kinds in training": result["familiar"], "unseen kinds (*)": result["unseen"]}
    print_table(_SUMMARY_HEADINGS, [(name, *_summary_cells(part)) for name, part in parts.items()], (0,))
    worst = ", ".join(f"{row['scenario']} ({row['score']:.2f})" for row in result["worst"])
    shield = "under the shield" if result["shield"] else "without the shield"
    rules = "" if result["rules"] == STANDARD else f", under the rules {result['rules']}"
    checksum = (result["policy_checksum"] or "")[:16] or "without a checksum"
    lines = (
        f"The worst roads are {worst}.",
        f"A road has failed if a vehicle crashed or did not finish, or if under {LEAST_CLEAN:.0%} were clean.",
        "The expert scores 1, and less is better. In brackets are 95% intervals over the roads.",
        f"{result['policy']} on {result['track']}/{result['split']}, from {result['observation']}, {shield}{rules}.",
        f"cav-env {result['package_version']}, suite {result['suite_digest']}, policy {checksum}.",
    )
    print("", *map(one_line, lines), sep="\n")


def _road_cells(row: dict[str, Any], has_failed: bool) -> tuple[str, ...]:
    costs = (cell(row[key], ".2f") for key in ("score", "mean_cost", "expert_cost", "replan_cost"))
    counts = f"{row['vehicles']:,}", f"{row['clean_share']:.1%}", str(row["crashed"]), str(row["unfinished"])
    return row["scenario"], row["kind"] + " *" * row["unseen"], *costs, *counts, "failed" * has_failed


def _summary_cells(part: dict[str, Any]) -> tuple[str, ...]:
    crashes = (1e4 * each for each in (part["crash_share"], *part["crash_share_interval"]))
    return (
        "{:.3f} ({:.3f} to {:.3f})".format(part["score"], *part["score_interval"]),
        "{:.1f} ({:.1f} to {:.1f})".format(*crashes),
        f"{part['clean_share']:.2%}",
        f"{part['least_clean_share']:.1%}",
        f"{part['failed_roads']} of {part['roads']}",
        f"{part['vehicles']:,}",
    )
