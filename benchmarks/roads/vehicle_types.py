"""Look for incidents and overlaps among vehicles of several types. The script exits with 1 if it finds any.

A tenth of the vehicles are 12 m buses, and a tenth 16.5 m lorries. A corridor also has tractors and motorcycles.
"""

import collections
import sys
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import tyro

import cav_env
from benchmarks.roads.fcd_check import check_motion
from benchmarks.roads.networks import played
from cav_env import Scenario
from cav_env.reports.fcd_file import write_fcd
from cav_env.scenarios.named import NAMED_ROADS
from cav_env.scoring.report import summarise
from cav_env.utils.seeding import EVALUATION_SEED
from cav_env.world.corridor import Corridor

HEAVY = (
    {"name": "bus", "share": 0.1, "vehicle_class": "bus"},
    {"name": "lorry", "share": 0.1, "vehicle_class": "trailer"},
)
ODD = (
    {"name": "tractor", "share": 0.05, "length": 6, "width": 2.5, "max_speed": 8, "max_acceleration": 0.8},
    {"name": "motorcycle", "share": 0.1, "vehicle_class": "motorcycle"},
)
DRIVERS = ("expert", "replan", "fifo", "by messages", "shielded random")


class Faults(NamedTuple):
    vehicles: int
    unfinished: int
    incidents: list[str]
    overlaps: int


def with_types(scenario: Scenario) -> Scenario:
    return Scenario(scenario, traffic={"types": HEAVY + ODD * isinstance(scenario.road, Corridor)})


def faults_of(scenario: Scenario, driver: str, seed: int = EVALUATION_SEED) -> Faults:
    run = played(scenario, driver, seed)
    with tempfile.TemporaryDirectory() as folder:
        write_fcd(file := Path(folder, "fcd.xml"), run)
        overlaps, _ = check_motion(file, ())
    stories = [f"{each.time:.1f} s, {each.place}: {each.story}" for each in run.incidents]
    return Faults(len(run.trips), summarise(run.trips)["unfinished"], stories, overlaps)


def _scenario(road: str, duration: float) -> Scenario:
    if road.isdigit():
        return cav_env.random_scenario(int(road))
    return Scenario(road, demand={"duration": duration}) if road.endswith(".sumocfg") else Scenario(road)


def main(
    roads: tyro.conf.Positional[tuple[str, ...]] = ("medium", "heavy", "urban", *NAMED_ROADS),
    drivers: tuple[str, ...] = DRIVERS,
    duration: float = 600.0,
) -> None:
    """A road is a name, a file, or a seed of `random_scenario`. A .sumocfg is played for `duration` seconds."""
    warnings.simplefilter("ignore")
    faulty, vehicles = collections.Counter[str](), collections.Counter[str]()
    for road in roads:
        scenario = with_types(_scenario(road, duration))
        for driver in drivers:
            found = faults_of(scenario, driver)
            vehicles[driver] += found.vehicles
            if any(found[1:]):
                faulty[driver] += 1
                print(f"{Path(road).stem}, {driver}: {found._replace(incidents=found.incidents[:3])}", flush=True)
    for driver in drivers:
        print(f"{driver}: faults on {faulty[driver]} of {len(roads)} roads, among {vehicles[driver]:,} vehicles")
    sys.exit(faulty.total() > 0)


if __name__ == "__main__":
    tyro.cli(main)
