"""Drive a configuration's routes one vehicle at a time, under the expert and in SUMO, and compare the two.

SUMO's driver does not dawdle, and has the right of way everywhere. Older networks state no limits for their turns, so
SUMO drives each network twice: as it is, and with the limits that netconvert gives its turns. This needs the `sumo`
extra.
"""

import itertools
import subprocess
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import sumo
import sumolib
import tyro

from benchmarks.roads.networks import network_file, played
from cav_env import Scenario
from cav_env.reports.fcd_file import write_fcd

BRAKING = 0.5  # A vehicle brakes if it falls this many m/s below the speed that it once had.
_APART = 400  # One vehicle departs this many seconds after another.
_OFFLINE = ("--xml-validation", "never", "--xml-validation.net", "never", "--no-warnings")


class Trips(NamedTuple):
    """Each array has a value for each route."""

    times: np.ndarray
    fuel_ml: np.ndarray
    speed_lost: np.ndarray  # The speed falls at most this far below an earlier one.


class Alone(NamedTuple):
    ours: Trips
    sumo: Trips
    sumo_with_limits: Trips
    turn_speeds: np.ndarray  # Each is our highest speed in a turn, as a share of netconvert's limit for that turn.


def alone(scenario: Scenario, vehicle_class: str = "passenger", most_routes: int = 40) -> Alone:
    """Compare on up to so many of the scenario's routes, evenly spread over them."""
    routes = list(dict.fromkeys(scenario.road.routes))
    routes = [routes[index] for index in np.unique(np.linspace(0, len(routes) - 1, most_routes).astype(int))]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        network, demand = network_file(scenario, folder), _write_routes(routes, vehicle_class, folder)
        _run("netconvert", "-s", network, "--junctions.limit-turn-speed", "5.5", "-o", limited := folder / "turns.xml")
        run = played(Scenario(road={"network": network}, demand={"routes": demand}), "expert")
        write_fcd(folder / "ours.xml", run)
        tracks, trips = _tracks(folder / "ours.xml"), run.trips
        ours = Trips(trips["gone"] - trips["due"] - trips["off_map"], trips["fuel_ml"], _speed_lost(tracks))
        in_sumo = (_in_sumo(each, demand, folder) for each in (network, limited))
        return Alone(ours, *in_sumo, _turn_speeds(tracks, limited))


def _run(program: str, *options: str | Path) -> None:
    subprocess.run([Path(sumo.SUMO_HOME, "bin", program), *options, *_OFFLINE], check=True, capture_output=True)


def _write_routes(routes: Sequence[Sequence[str]], vehicle_class: str, folder: Path) -> Path:
    root = ElementTree.Element("routes")
    ElementTree.SubElement(root, "vType", id="own", vClass=vehicle_class, sigma="0", speedDev="0")
    for number, edges in enumerate(routes):
        start = {"depart": str(_APART * number), "departPos": "0", "departLane": "best", "departSpeed": "max"}
        vehicle = ElementTree.SubElement(root, "vehicle", start, id=str(number), type="own")
        ElementTree.SubElement(vehicle, "route", edges=" ".join(edges))
    ElementTree.ElementTree(root).write(file := folder / "alone.rou.xml")
    return file


def _in_sumo(network: Path, demand: Path, folder: Path) -> Trips:
    root = ElementTree.parse(network).getroot()
    root[:] = [each for each in root if each.tag != "tlLogic"]
    for junction in root.iter("junction"):
        if junction.get("type") not in ("internal", "dead_end"):
            junction.set("type", "priority")
    for connection in root.iter("connection"):
        connection.attrib = {key: value for key, value in connection.items() if key not in ("tl", "linkIndex")}
        connection.set("state", "M")
    ElementTree.ElementTree(root).write(clear := folder / "clear.net.xml")
    outputs = ("--tripinfo-output", folder / "trips.xml", "--fcd-output", folder / "sumo.xml")
    fuel = ("--device.emissions.probability", "1", "--emissions.volumetric-fuel")
    steps = ("--step-length", "0.1", "--step-method.ballistic", "--device.fcd.period", "0.5")
    _run("sumo", "-n", clear, "-r", demand, "--xml-validation.routes", "never", *outputs, *fuel, *steps)
    trips = sorted(ElementTree.parse(folder / "trips.xml").iter("tripinfo"), key=lambda trip: int(trip.get("id")))
    times, fuel_ml = np.array([(trip.get("duration"), trip[0].get("fuel_abs")) for trip in trips], float).T
    return Trips(times, fuel_ml, _speed_lost(_tracks(folder / "sumo.xml")))


def _tracks(file: Path) -> list[list[tuple[str, float]]]:
    """Return each vehicle's lane and speed at every step."""
    tracks: dict[int, list[tuple[str, float]]] = {}
    for vehicle in ElementTree.parse(file).iter("vehicle"):
        tracks.setdefault(int(vehicle.attrib["id"]), []).append((vehicle.attrib["lane"], float(vehicle.get("speed"))))
    return [tracks.get(number, []) for number in range(max(tracks) + 1)]


def _speed_lost(tracks: list[list[tuple[str, float]]]) -> np.ndarray:
    speeds = (np.array([speed for _, speed in track]) for track in tracks)
    return np.array([(np.maximum.accumulate(each) - each).max(initial=0.0) for each in speeds])


def _turn_speeds(tracks: list[list[tuple[str, float]]], limited: Path) -> np.ndarray:
    """A way through a junction that changes lanes is none of the network's, so netconvert has no limit for it."""
    network, shares = sumolib.net.readNet(str(limited), withInternal=True), []
    for track in tracks:
        stays = [(lane, max(speed for _, speed in rows)) for lane, rows in itertools.groupby(track, lambda row: row[0])]
        for (before, _), (_, speed), (after, _) in zip(stays, stays[1:], stays[2:], strict=False):
            for way in network.getLane(before).getOutgoing() if not before.startswith(":") else ():
                if way.getToLane().getID() == after and way.getDirection() != "s" and way.getViaLaneID():
                    shares.append(speed / network.getLane(way.getViaLaneID()).getSpeed())
    return np.array(shares)


def _compared(ours: np.ndarray, theirs: np.ndarray) -> str:
    excess = ours / theirs - 1.0
    within = f"{(np.abs(excess) <= 0.05).sum()} routes within 5%, from {excess.min():+.1%} to {excess.max():+.1%}"
    return f"{ours.sum() / theirs.sum() - 1.0:+.1%} in all; {within}"


def main(roads: tyro.conf.Positional[tuple[str, ...]], classes: tuple[str, ...] = ("passenger",)) -> None:
    """A road is a name, a .sumocfg or a scenario's TOML file."""
    warnings.simplefilter("ignore")
    for road, vehicle_class in itertools.product(roads, classes):
        ours, as_it_is, limited, turn_speeds = alone(Scenario(road), vehicle_class)
        unbraked = limited.speed_lost < BRAKING
        print(f"{Path(road).stem}, {vehicle_class}, {len(ours.times)} routes")
        print(f"  time against SUMO's: {_compared(ours.times, as_it_is.times)}")
        print(f"  with netconvert's limits on turns: {_compared(ours.times, limited.times)}")
        print(f"  we brake on {(ours.speed_lost[unbraked] >= BRAKING).sum()} of {unbraked.sum()} where SUMO does not")
        print(f"  {len(turn_speeds)} turns, at up to {turn_speeds.max(initial=0.0):.1%} of netconvert's limit")
        print(f"  fuel: {ours.fuel_ml.mean():.0f} ml against SUMO's {limited.fuel_ml.mean():.0f} ml", flush=True)


if __name__ == "__main__":
    tyro.cli(main)
