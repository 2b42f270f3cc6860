"""Play the planners on the benchmark's validation and test splits, and write their figures into the package.

Run it after any change to the simulator, the drivers, the charges or the planners that moves a cost. If one of the
expert's has moved, so does the suite's digest.
"""

import json
import time

import tyro

from cav_env.benchmark.planners import COSTS_FILE, planners_on
from cav_env.benchmark.playing import play_roads
from cav_env.benchmark.suite import TEST, TRACKS, VALIDATION, roads
from cav_env.parallel.start import start_workers
from cav_env.scoring.runner import Contestant


def main(planners: tuple[str, ...] = ("expert", "replan"), tracks: tuple[str, ...] = TRACKS, jobs: int = 1) -> None:
    """The figures of the planners and the tracks that are left out stay as they are."""
    costs = json.loads(COSTS_FILE.read_text())
    with start_workers(jobs) as workers:
        for track in tracks:
            scored = [*roads(track, VALIDATION), *roads(track, TEST)]
            for planner in (each for each in planners if each in planners_on(track)):
                started = time.process_time()
                for road, played in zip(scored, play_roads(Contestant.of(planner), scored, {}, workers), strict=True):
                    costs[planner][road.name] = played._asdict()
                    if played.clean < played.vehicles:
                        print(f"{planner} has an incident on {road.name}: {played}")
                COSTS_FILE.write_text(json.dumps(costs).replace("}, ", "},\n") + "\n")
                print(f"{planner} on {track}: {time.process_time() - started:.0f} CPU-seconds here", flush=True)


if __name__ == "__main__":
    tyro.cli(main)
