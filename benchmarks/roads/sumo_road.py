"""A scenario's road and arrivals as SUMO's files. It needs the eclipse-sumo package, for netconvert."""

import itertools
import subprocess
from collections.abc import Iterable, Mapping
from pathlib import Path
from xml.etree import ElementTree

import sumo

from cav_env import Scenario
from cav_env.scenarios.demand import Arrivals
from cav_env.world.corridor import CELL_LENGTH, Corridor
from cav_env.world.geometry import EAST, NORTH, SOUTH, WEST
from cav_env.world.kinematics import step_at_or_after
from cav_env.world.legs import CELL, ENTRY, EXIT
from cav_env.world.limits import REFERENCE_LENGTH
from cav_env.world.path_table import Zone

_DIRECTIONS = {EAST: (1, 0), NORTH: (0, 1), WEST: (-1, 0), SOUTH: (0, -1)}
Element = tuple[str, Mapping[str, object]]


def junction_id(junction: int) -> str:
    """Also that of its traffic light. An edge's id is its zone's number, and a vehicle's is its own."""
    return f"J{junction + 1}"


def write_network(scenario: Scenario, folder: Path, *, lights: bool = True) -> Path:
    """Every path is as long as ours, and turns have no speed limit. Without lights the main road has priority."""
    road, speed = scenario.road, scenario.limits.max_speed
    centres = [0.0, *itertools.accumulate(length + 2 * CELL_LENGTH for length in road.link_lengths)]
    kind = "traffic_light" if lights else "priority"
    nodes = [("node", {"id": junction_id(index), "x": x, "y": 0, "type": kind}) for index, x in enumerate(centres)]
    edges = []
    for number, zone in road.zones.items():
        if zone.kind == CELL:
            continue
        if zone.kind in (ENTRY, EXIT):
            away = (zone.length + CELL_LENGTH) * (1 if zone.kind == EXIT else -1)
            east, north = _DIRECTIONS[zone.heading]
            nodes.append(("node", {"id": f"end{number}", "x": centres[zone.junction] + away * east, "y": away * north}))
        sizes = {"numLanes": 1, "speed": speed, "length": zone.length, "priority": 2 - zone.heading % 2}
        edges.append(("edge", {"id": number, **_ends(number, zone), **sizes}))
    network = folder / "road.net.xml"
    command = [
        Path(sumo.SUMO_HOME, "bin", "netconvert"),
        *("--node-files", _write(folder / "road.nod.xml", "nodes", nodes)),
        *("--edge-files", _write(folder / "road.edg.xml", "edges", edges)),
        *("--connection-files", _write(folder / "road.con.xml", "connections", _connections(road, speed))),
        *("--default.junctions.radius", str(CELL_LENGTH - 3.2)),  # less SUMO's lane width
        *("--no-turnarounds", "--junctions.limit-turn-speed", "-1", "--tls.left-green.time", "0"),
        *("--no-warnings", "--xml-validation", "never", "--output-file", network),
    ]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return network


def write_routes(scenario: Scenario, arrivals: Arrivals, folder: Path, driver: Mapping[str, object]) -> Path:
    """`driver` holds attributes of SUMO's vType. A vehicle appears at its first step, where its cruise has led."""
    road, step_length = scenario.road, scenario.step_length
    alike = {"length": REFERENCE_LENGTH, "maxSpeed": scenario.limits.max_speed, "speedFactor": 1, "speedDev": 0}
    elements: list[Element] = [("vType", {"id": "car", **alike, **driver})]
    for path in sorted(set(arrivals.path.tolist())):
        elements.append(("route", {"id": f"path{path}", "edges": " ".join(map(str, _roads(road, path)))}))
    for vehicle, (due, path, speed) in enumerate(zip(*(column.tolist() for column in arrivals), strict=True)):
        first = step_at_or_after(due, step_length) * step_length
        start = {"depart": first, "departPos": max(speed * (first - due), 0.0), "departSpeed": speed}
        elements.append(("vehicle", {"id": vehicle, "type": "car", "route": f"path{path}", **start}))
    return _write(folder / "arrivals.rou.xml", "routes", elements)


def sumo_command(scenario: Scenario, network: Path, routes: Path) -> list[str]:
    """For `libsumo.start`: our step length and integration, and nobody is moved out of a jam."""
    return [
        *("sumo", "--net-file", str(network), "--route-files", str(routes)),
        *("--step-length", str(scenario.step_length), "--step-method.ballistic"),
        *("--time-to-teleport", "-1", "--collision.action", "warn"),
        *("--xml-validation", "never", "--no-step-log", "--no-warnings"),
    ]


def _ends(number: int, zone: Zone) -> dict[str, str]:
    if zone.kind == EXIT:
        return {"from": junction_id(zone.junction), "to": f"end{number}"}
    source = f"end{number}" if zone.kind == ENTRY else junction_id(zone.junction - _DIRECTIONS[zone.heading][0])
    return {"from": source, "to": junction_id(zone.junction)}


def _roads(road: Corridor, path: int) -> list[int]:
    return [zone for zone in road.paths[path].zones if road.zones[zone].kind != CELL]


def _connections(road: Corridor, speed: float) -> list[Element]:
    turns = {
        pair: turn
        for index, path in enumerate(road.paths)
        for pair, turn in zip(itertools.pairwise(_roads(road, index)), path.turns, strict=True)
    }
    connections: list[Element] = []
    for (source, target), turn in turns.items():
        lanes = {"from": source, "to": target, "fromLane": 0, "toLane": 0}
        # By default SUMO's drivers see the traffic that they yield to only from 4.5 m, and slow down to look.
        sizes = {"speed": speed, "length": (turn + 2) * CELL_LENGTH, "visibility": road.approach_length}
        connections.append(("connection", {**lanes, **sizes}))
    return connections


def _write(file: Path, root: str, elements: Iterable[Element]) -> Path:
    tree = ElementTree.Element(root)
    for tag, attributes in elements:
        ElementTree.SubElement(tree, tag, {key: str(value) for key, value in attributes.items()})
    ElementTree.ElementTree(tree).write(file)
    return file
