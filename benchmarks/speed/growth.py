"""How time and memory grow with a scenario's duration and with its junctions."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import tyro

import cav_env

# Vehicles in 15 minutes: NBL, NBT, NBR, SBL, ... Each junction passes on as much main-road traffic as it gets.
QUARTER_HOUR = (10, 25, 10, 10, 25, 10, 10, 60, 10, 10, 60, 10)
CASES = ((2, 1), (2, 10), (20, 1))  # junctions, hours


def corridor(junctions: int, hours: float) -> cav_env.Scenario:
    rows = [
        (f"2025-03-04 {quarter // 4:02}:{quarter % 4 * 15:02}", junction, *QUARTER_HOUR)
        for junction in range(junctions)
        for quarter in range(96)
    ]
    return cav_env.Scenario(demand={"counts": rows, "intersections": list(range(junctions)), "duration": 3600 * hours})


def measure(policy: str, junctions: int, hours: int) -> tuple[dict[str, Any], float, float, float]:
    """One episode's summary, the CPU seconds of a first and a second run, and the MB that they add to the peak."""
    cav_env.evaluate(policy, "medium", episodes=1)  # loads the kernels
    memory, seconds = peak_memory(), []
    scenario = corridor(junctions, hours)
    for _ in range(2):
        started = time.process_time()
        summary = cav_env.evaluate(policy, scenario, episodes=1).to_dict()
        seconds.append(time.process_time() - started)
    return summary, seconds[0], seconds[1], peak_memory() - memory


def peak_memory() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024  # Linux counts in kB


def main(policy: tuple[str, ...] = ("expert", "replan", "signal-typical")) -> None:
    """Play each case in a new process. The first run of a signal policy includes the search for its timing."""
    for name in policy:
        for junctions, hours in CASES:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                summary, first, second, memory = pool.submit(measure, name, junctions, hours).result()
            print(
                f"{name:<16}{junctions:>3} junctions {hours:>3} h {summary['total']:>7,} vehicles  "
                f"first run {first:6.1f} s  second {second:6.2f} s  memory +{memory:4.0f} MB  "
                f"clean {summary['clean_share']:.2%}  delay {summary['mean_delay']:.1f} s",
                flush=True,
            )


if __name__ == "__main__":
    tyro.cli(main)
