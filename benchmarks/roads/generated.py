"""This script measures generated scenarios: the expert's incidents, its delay at each load, and the time to load them.

It needs the `sumo` extra, and exits with 1 if the expert has an incident.
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import Literal

import numpy as np
import tyro

import cav_env
from benchmarks.roads.networks import checked, played
from cav_env.scoring.report import summarise

_LOADS = (0.5, 0.9, 1.2)
_LASTING = 1200.0  # s
_JUDGED_AGAIN = 10  # One scenario in this many is also judged from its floating-car data.


def safety(seeds: range) -> bool:
    vehicles, delays, faulty = [], [], []
    for seed in seeds:
        run = played(cav_env.random_scenario(seed), "expert", keep_motion=seed % _JUDGED_AGAIN == 0)
        faults = (0, 0, 0)
        if seed % _JUDGED_AGAIN == 0:
            with tempfile.TemporaryDirectory() as scratch:
                faults = checked(run, Path(scratch)).faults
        summary = summarise(run.trips)
        if run.incidents or summary["unfinished"] or any(faults):
            faulty.append(seed)
            print(f"seed {seed}: {run.incidents[:3]}; overlaps, places off the route and jumps: {faults}", flush=True)
        vehicles.append(summary["total"])
        delays.append(summary["mean_delay"])
    print(f"{len(faulty)} of {len(seeds)} scenarios have an incident, among {sum(vehicles):,} vehicles")
    for name, values in (("vehicles", vehicles), ("mean delay in s", delays)):
        print(f"{name}: least {min(values):.1f}, median {np.median(values):.1f}, most {max(values):.1f}")
    return not faulty


def capacity(seeds: range) -> None:
    """Print the delay in each half of a lasting demand. It grows from one to the other if the road is overloaded."""
    for load in _LOADS:
        halves = []
        for seed in seeds:
            scenario = cav_env.random_scenario(seed, load=load, duration=_LASTING)
            delays = [row["delay"] for row in cav_env.evaluate("expert", scenario, episodes=1).vehicles]
            halves.append([half.mean() for half in np.array_split(delays, 2)])
        early, late = np.array(halves).T
        figures = f"median {np.median(early):.1f} s, then {np.median(late):.1f} s"
        print(f"load {load}: {figures}; over 30 s in the second half on {(late > 30).sum()} of {len(seeds)} roads")


def loading(seeds: range) -> None:
    for name in ("as the cache stood", "from the cache"):
        start = time.process_time()
        scenarios = [cav_env.random_scenario(seed) for seed in seeds]
        print(f"{len(seeds)} scenarios {name}: {time.process_time() - start:.1f} CPU-seconds, without netconvert's")
    start = time.process_time()
    size = sum(scenario.path_table.legs.nbytes for scenario in scenarios)
    print(f"their path tables: {time.process_time() - start:.1f} CPU-seconds and {size / 1e6:.0f} MB")


def main(part: Literal["safety", "capacity", "loading"] = "safety", count: int = 500, first: int = 0) -> None:
    """Measure one part on `count` seeds from `first`."""
    seeds = range(first, first + count)
    if part == "safety":
        sys.exit(not safety(seeds))
    {"capacity": capacity, "loading": loading}[part](seeds)


if __name__ == "__main__":
    tyro.cli(main)
