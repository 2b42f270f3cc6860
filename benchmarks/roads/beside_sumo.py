"""Compare `signal-typical` with SUMO's own drivers, on configurations and on roads that are made at random.

SUMO plays each road twice: with its default drivers, and with the Intelligent Driver Model at our step length. A road
holds if we have no incident, and our mean travel time lies between SUMO's two, give or take the tolerance. Where SUMO
jams and teleports vehicles, ours may be shorter. This needs the `sumo` extra.
"""

import random
import subprocess
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import sumo
import sumolib
import tyro

import cav_env

TOLERANCE = 0.15
SUMO_DRIVERS = ((), ("--default.carfollowmodel", "IDM", "--step-length", "0.5"))
_OFFLINE = ("--xml-validation", "never", "--xml-validation.net", "never", "--xml-validation.routes", "never")
_TRIPS = 100  # A road from netgenerate gets this many.


class SumoRun(NamedTuple):
    travel_time: float  # This mean includes the wait to depart.
    jammed: bool


class Comparison(NamedTuple):
    travel_time: float
    incidents: int
    quicker: SumoRun
    slower: SumoRun

    @property
    def holds(self) -> bool:
        least = 0.0 if self.quicker.jammed else (1.0 - TOLERANCE) * self.quicker.travel_time
        return not self.incidents and least <= self.travel_time <= (1.0 + TOLERANCE) * self.slower.travel_time


def run_sumo(config: Path, *options: str | Path) -> bytes:
    """Play a configuration until all its vehicles have arrived, and return SUMO's warnings."""
    command = [Path(sumo.SUMO_HOME, "bin", "sumo"), "-c", config, "--end", "-1", "--default.speeddev", "0"]
    return subprocess.run([*command, *options, *_OFFLINE], check=True, capture_output=True).stderr


def _in_sumo(config: Path, drivers: tuple[str, ...]) -> SumoRun:
    with tempfile.TemporaryDirectory() as folder:
        told = run_sumo(config, "--tripinfo-output", file := Path(folder, "trips.xml"), *drivers)
        trips = [trip.attrib for trip in ElementTree.parse(file).iter("tripinfo")]
    times = [float(trip["duration"]) + float(trip["departDelay"]) for trip in trips]
    return SumoRun(sum(times) / len(times), b"Teleporting" in told)


def compare(config: Path, episodes: int = 1) -> Comparison:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        report = cav_env.evaluate("signal-typical", str(config), episodes=episodes)
    in_sumo = sorted(_in_sumo(config, drivers) for drivers in SUMO_DRIVERS)
    return Comparison(report.to_dict()["mean_travel_time"] or 0.0, len(report.incidents), *in_sumo)


def generated(seed: int, folder: Path) -> Path:
    cav_env.random_scenario(seed, folder=folder)
    return folder / "episode.sumocfg"


def from_netgenerate(seed: int, folder: Path) -> Path:
    """Write a grid, a spider's web or a random road, with trips between any two edges, and return its configuration."""
    draw = random.Random(seed)
    shape = (
        f"--grid --grid.number {draw.randint(2, 4)} --grid.length {draw.choice([40, 70, 120, 200])} "
        "--grid.attach-length 80",
        f"--spider --spider.arm-number {draw.randint(3, 6)} --spider.circle-number 2 "
        f"--spider.space-radius {draw.choice([60, 100, 150])}",
        f"--rand --rand.iterations {draw.randint(10, 25)} --rand.min-distance 50 --rand.max-distance 180",
    )[seed % 3]
    kinds = ["priority", "traffic_light", "right_before_left", "priority_stop", "allway_stop", "traffic_light"]
    options = f"{shape} --seed {seed} -j {draw.choice(kinds)} -L {draw.choice([1, 1, 2])} --xml-validation never"
    options += f" --tls.default-type {draw.choice(['static', 'actuated', 'delay_based'])}"
    program, file = Path(sumo.SUMO_HOME, "bin", "netgenerate"), folder / "road.net.xml"
    subprocess.run([program, *options.split(), "-o", file], check=True, capture_output=True)
    network, period, trips = sumolib.net.readNet(str(file)), draw.uniform(1.5, 4.0), list[str]()
    while len(trips) < _TRIPS:
        start, end = draw.sample(network.getEdges(), 2)
        if network.getShortestPath(start, end)[0]:
            ends = f'from="{start.getID()}" to="{end.getID()}"'
            trips.append(f'<trip id="t{len(trips)}" depart="{len(trips) * period:.1f}" {ends}/>')
    (folder / "road.rou.xml").write_text(f"<routes>{''.join(trips)}</routes>")
    files = '<net-file value="road.net.xml"/><route-files value="road.rou.xml"/>'
    (config := folder / "road.sumocfg").write_text(f"<configuration>{files}</configuration>")
    return config


def _roads(configs: tuple[Path, ...], scenarios: int, networks: int) -> Iterator[tuple[str, Path]]:
    yield from ((config.stem, config) for config in configs)
    for make, count in ((generated, scenarios), (from_netgenerate, networks)):
        for seed in range(count):
            with tempfile.TemporaryDirectory() as folder:
                yield f"{make.__name__} {seed}", make(seed, Path(folder))


def main(configs: tyro.conf.Positional[tuple[Path, ...]] = (), scenarios: int = 0, networks: int = 0) -> None:
    """Play these configurations, the first `scenarios` of `random_scenario`, and `networks` from netgenerate."""
    warnings.simplefilter("ignore")
    results = []
    for name, config in _roads(configs, scenarios, networks):
        results.append(result := compare(config))
        times = f"{result.travel_time:.1f} s, SUMO {result.quicker.travel_time:.1f} to {result.slower.travel_time:.1f}"
        print(f"{'holds' if result.holds else 'short'} {name}: {times}, {result.incidents} incidents", flush=True)
    print(f"{sum(each.holds for each in results)} of {len(results)} hold")


if __name__ == "__main__":
    tyro.cli(main)
