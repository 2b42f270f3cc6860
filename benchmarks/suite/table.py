"""Score the built-in policies on the benchmark's test split, and print the tables of docs/benchmark.md.

Each result is kept in a folder, and is played again only if it is missing or the policy or the expert's costs differ.
"""

import json
from pathlib import Path

import tyro

from cav_env.benchmark.entries import Entry
from cav_env.benchmark.planners import shipped
from cav_env.benchmark.playing import Played
from cav_env.benchmark.results import result_of, row_of, summed_up
from cav_env.benchmark.suite import TEST, TRACKS, roads

PLANNERS = ("replan", "expert")  # Their figures ship with the suite.
UNSHIELDED = ("learned", "learned-raw", "ppo", "dagger", "bc", "give-way", "human", "full-throttle", "random")
SHIELDED = ("learned", "learned-raw", "full-throttle")
ONLY_ON = {"automated": ("fifo",), "mixed": (), "lights": ("signal", "signal-typical", "signal-actuated")}


def result(policy: str, track: str, shield: bool, folder: Path, jobs: int) -> dict:
    entry, test = Entry.of(policy, None, None, shield), roads(track, TEST)
    if policy in PLANNERS:
        return entry.heading() | summed_up([row_of(road, shipped(policy, road)) for road in test])
    file = folder / f"{track}-{policy}{'-shielded' * shield}.json"
    if file.exists():
        kept = json.loads(file.read_text())
        rows = [Played(*map(row.get, Played._fields)) for row in kept["scenarios"]]
        if kept["policy_checksum"] == entry.checksum and kept["scenarios"] == list(map(row_of, test, rows)):
            return kept
    played = result_of(entry, test, jobs, None)
    file.write_text(json.dumps(played, indent=2))
    return played


def line(result: dict) -> str:
    cells = (
        result["observation"],
        "yes" if result["shield"] else "no",
        f"`{result['policy']}`",
        "{:.2f} ({:.2f} to {:.2f})".format(result["score"], *result["score_interval"]),
        f"{result['unseen']['score']:.2f}",
        f"{1e4 * result['crash_share']:.0f}",
        f"{result['clean_share']:.1%}",
        f"{result['least_clean_share']:.1%}",
        str(result["failed_roads"]),
    )
    return f"| {' | '.join(cells)} |"


def main(tracks: tuple[str, ...] = TRACKS, folder: Path = Path("runs/benchmark"), jobs: int = 1) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for track in tracks:
        planners = PLANNERS if track == "automated" else PLANNERS[1:]
        entries = [(each, False) for each in (*planners, *ONLY_ON[track], *UNSHIELDED)]
        results = [
            result(policy, track, shield, folder, jobs)
            for policy, shield in entries + [(each, True) for each in SHIELDED]
        ]
        print(f"### `{track}`\n\nIts {results[0]['roads']} roads have {results[0]['vehicles']:,} vehicles.\n")
        print("| observation | shield | policy | score | unseen kinds | crashed in 10,000 | clean", end="")
        print(" | least clean road | failed roads |")
        print("|---|---|---|---|---:|---:|---:|---:|---:|")
        results.sort(key=lambda each: (each["shield"], each["observation"], each["score"]))
        print(*map(line, results), "", sep="\n", flush=True)


if __name__ == "__main__":
    tyro.cli(main)
