"""An hour on each of some networks: scores, a check of the floating-car data, SUMO's travel time, time and memory.

A road is a name, a .sumocfg or a scenario's TOML file. SUMO's `sumo` and `netgenerate` are taken from the PATH.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Literal
from xml.etree import ElementTree

import numpy as np
import tyro

from benchmarks.roads.fcd_check import Findings, check_fcd
from cav_env import Scenario
from cav_env.reports.fcd_file import write_fcd
from cav_env.reports.played_episode import PlayedEpisode
from cav_env.scenarios.named import NAMED_ROADS
from cav_env.scenarios.scenario import clock_offset
from cav_env.scoring.capacity import at_scale
from cav_env.scoring.evaluation import Trial
from cav_env.scoring.report import summarise
from cav_env.scoring.runner import Contestant
from cav_env.utils.seeding import EVALUATION_SEED

HOUR = 3600.0
DRIVERS: dict[str, tuple[str, dict[str, Any]]] = {
    "expert": ("expert", {}),
    "replan": ("replan", {}),
    "fifo": ("fifo", {}),
    "by messages": ("expert", {"message_loss": 0.3, "message_delay": 0.5}),
    "shielded random": ("random", {"shield": True}),
    "full-throttle": ("full-throttle", {}),
    "signal-typical": ("signal-typical", {}),
}
Part = Literal["expert", "replan", "shielded random", "full-throttle", "signal-typical", "twice", "sumo", "speed"]

_GRID_SIZES = (3, 5, 7, 10)
_RATE_OF_A_GRIDS_ROW = 0.15  # veh/s, so that every size is about as crowded
_MEASURED = """
import json, resource, sys, time, warnings
start = time.perf_counter()
warnings.simplefilter("ignore")
import cav_env
report = cav_env.evaluate("expert", sys.argv[1], episodes=1)
summary, (trips,), used = report.to_dict(), report.trips, resource.getrusage(resource.RUSAGE_SELF)
peak = next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(json.dumps({
    "vehicles": summary["total"], "delay": summary["mean_delay"],
    "steps": int((trips["gone"] - trips["entered"]).sum() / report.scenario.step_length),
    "wall": time.perf_counter() - start, "cpu": used.ru_utime + used.ru_stime, "megabytes": peak * 1024 / 1e6,
}))
"""


def an_hour_of(road: str) -> Scenario:
    """A named road's demand is made to last an hour. A file's is taken as it is."""
    if road not in NAMED_ROADS:
        return Scenario(road)
    rate = NAMED_ROADS[road].get("rate")
    return Scenario(road, demand={"duration": HOUR} if rate is None else {"vehicles": round(rate * HOUR)})


def played(scenario: Scenario, driver: str, seed: int = EVALUATION_SEED, keep_motion: bool = True) -> PlayedEpisode:
    policy, options = DRIVERS[driver]
    return PlayedEpisode(Trial(Contestant.of(policy), scenario, 1, seed, options), 0, keep_motion=keep_motion)


def routes_driven(run: PlayedEpisode) -> dict[str, list[str]]:
    """Each vehicle's edges, by its id."""
    town = run.scenario.road
    edges = ([town.street_map.lanes[lane].edge for lane in town.path_lanes[path]] for path in run.trips["path"])
    return dict(zip(run.names, edges, strict=True))


def network_file(scenario: Scenario, folder: Path) -> Path:
    source = scenario._network_file
    (file := folder / Path(source.name).name).write_bytes(source.data)
    return file


def checked(run: PlayedEpisode, folder: Path) -> Findings:
    """It leaves the floating-car data in the folder, as fcd.xml."""
    write_fcd(folder / "fcd.xml", run)
    network = network_file(run.scenario, folder)
    return check_fcd(folder / "fcd.xml", network, routes_driven(run), run.scenario.step_length)


def unscored_overlaps(run: PlayedEpisode, findings: Findings) -> set[frozenset[str]]:
    """The pairs that overlap, and yet are not a collision in the score."""
    collisions = (incident.vehicles for incident in run.incidents if incident.kind == "collision")
    scored = {frozenset(run.names[vehicle] for vehicle in pair) for pair in collisions}
    return {frozenset(pair) for _, *pair in findings.overlaps} - scored


def sumos_travel_time(scenario: Scenario, folder: Path, dawdling: bool = True) -> tuple[int, float, int]:
    """Vehicles, their mean travel time with the wait to depart, and teleports. SUMO runs until all have arrived."""
    demand, options = scenario.demand.settings, ["--no-step-log", "--no-warnings"]
    if "routes" in demand:
        files = [_within_the_demand(source.data, scenario, folder, n) for n, source in enumerate(demand["routes"])]
        options += ["--begin", str(scenario.demand.begin), "--scale", str(demand["scale"])]
    else:
        files = [_as_route_file(played(scenario, "expert", keep_motion=False), folder)]
    if not dawdling:
        _stop_dawdling(files)
    inputs = ["--net-file", network_file(scenario, folder), "--route-files", ",".join(map(str, files))]
    outputs = ["--tripinfo-output", folder / "trips.xml", "--statistic-output", folder / "statistics.xml"]
    subprocess.run(["sumo", *inputs, *outputs, *options, "--xml-validation", "never"], check=True, capture_output=True)
    trips = [trip.attrib for trip in ElementTree.parse(folder / "trips.xml").iter("tripinfo")]
    (teleports,) = ElementTree.parse(folder / "statistics.xml").iter("teleports")
    times = [float(trip["duration"]) + float(trip["departDelay"]) for trip in trips]
    return len(times), float(np.mean(times)), int(teleports.attrib["total"])


def _stop_dawdling(route_files: list[Path]) -> None:
    """Set sigma, the chance of slowing down for no reason, to 0 in every vehicle type and in SUMO's default one."""
    trees = [ElementTree.parse(file) for file in route_files]
    if not any(kind.get("id") == "DEFAULT_VEHTYPE" for tree in trees for kind in tree.iter("vType")):
        trees[0].getroot().insert(0, ElementTree.Element("vType", id="DEFAULT_VEHTYPE"))
    for tree, file in zip(trees, route_files, strict=True):
        for kind in tree.iter("vType"):
            kind.set("sigma", "0")
        tree.write(file)


def _within_the_demand(content: bytes, scenario: Scenario, folder: Path, number: int) -> Path:
    """A route file, without the departures after the demand's end."""
    root = ElementTree.fromstring(content)
    if (duration := scenario.demand.settings["duration"]) is not None:
        end = scenario.demand.begin + duration
        root[:] = [each for each in root if float(each.get("depart", each.get("begin", 0))) < end]
        for flow in root.iter("flow"):
            if "number" not in flow.attrib:
                flow.set("end", str(min(float(flow.get("end", end)), end)))
    ElementTree.ElementTree(root).write(file := folder / f"{number}.rou.xml")
    return file


def _as_route_file(run: PlayedEpisode, folder: Path) -> Path:
    """The same vehicles, for a demand that has no files."""
    root = ElementTree.Element("routes")
    departures = run.trips["due"] + run.scenario.road.approach_times[run.trips["path"]] + clock_offset(run.scenario)
    for time, (name, edges) in sorted(zip(departures.tolist(), routes_driven(run).items(), strict=True)):
        start = {"depart": f"{abs(time):.2f}", "departLane": "best", "departSpeed": "max"}
        ElementTree.SubElement(ElementTree.SubElement(root, "vehicle", start, id=name), "route", edges=" ".join(edges))
    ElementTree.ElementTree(root).write(file := folder / "drawn.rou.xml")
    return file


def _scores(run: PlayedEpisode) -> str:
    return (
        "{total} vehicles, travel {mean_travel_time:.1f} s, delay {mean_delay:.2f} s, {unfinished} unfinished, "
        "longest queue {longest_queue} and wait {longest_wait:.0f} s"
    ).format(**summarise(run.trips)) + f", {len(run.incidents)} incidents"


def _cost_of_an_hour(scenario: str) -> str:
    """In a fresh process, with loading. The lesser of two runs, since the first may compile."""
    command = [sys.executable, "-c", _MEASURED, scenario]
    runs = [json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout) for _ in range(2)]
    return (
        "{vehicles} vehicles, {steps} agent-steps, delay {delay:.1f} s: "
        "{cpu:.1f} s of CPU, {wall:.1f} s by the clock, {megabytes:.0f} MB"
    ).format(**min(runs, key=lambda run: run["cpu"]))


def _lines(road: str, parts: Sequence[Part], folder: Path) -> Iterator[tuple[str, str]]:
    scenario = an_hour_of(road)
    for part in parts:
        if part in DRIVERS:
            findings = checked(run := played(scenario, part), folder)
            faults = "{} overlaps, {} off their routes, {} jumps".format(*findings.faults)
            unscored = len(unscored_overlaps(run, findings))
            yield part, f"{_scores(run)}; in {findings.positions} positions {faults}; {unscored} overlaps not scored"
        elif part == "twice":
            yield "expert at twice the demand", _scores(played(at_scale(scenario, 2), "expert", keep_motion=False))
        elif part == "sumo" and shutil.which("sumo"):
            for label, dawdling in (("SUMO", True), ("SUMO with sigma=0", False)):
                measured = sumos_travel_time(scenario, folder, dawdling)
                yield label, "{} vehicles, travel {:.1f} s, {} teleports".format(*measured)
        elif part == "speed" and road not in NAMED_ROADS:
            yield "speed", _cost_of_an_hour(road)


def _grid(size: int, folder: Path) -> Path:
    shape = ["--grid", "--grid.number", str(size), "--grid.length", "150", "--grid.attach-length", "150"]
    network = folder / f"grid{size}.net.xml"
    subprocess.run(["netgenerate", *shape, "--no-turnarounds", "-o", network], check=True, capture_output=True)
    rate = _RATE_OF_A_GRIDS_ROW * size
    demand = f"vehicles = {round(rate * HOUR)}\nrate = {rate}"
    (file := folder / "grid.toml").write_text(f'[road]\nnetwork = "{network.name}"\n[demand]\n{demand}\n')
    return file


def main(
    roads: tyro.conf.Positional[tuple[str, ...]] = tuple(NAMED_ROADS),
    parts: tuple[Part, ...] = ("expert", "replan", "shielded random", "full-throttle", "twice", "sumo", "speed"),
    grids: bool = False,
) -> None:
    """With --grids, measure time and memory on grids of 3 by 3 to 10 by 10 junctions instead."""
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        for size in _GRID_SIZES if grids else ():
            print(f"{size} by {size}: {_cost_of_an_hour(str(_grid(size, Path(scratch))))}", flush=True)
        for road in () if grids else roads:
            for label, line in _lines(road, parts, Path(scratch)):
                print(f"{Path(road).name}, {label}: {line}", flush=True)


if __name__ == "__main__":
    tyro.cli(main)
