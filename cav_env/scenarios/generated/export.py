"""A generated scenario is written to a folder, as files that netconvert, SUMO and cav-env itself read."""

import contextlib
import json
import xml.etree.ElementTree as ET
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cav_env.scenarios.generated.drawing import Drawn
from cav_env.scenarios.generated.xml_files import add, xml_file
from cav_env.scenarios.readers.source_file import SourceFile
from cav_env.scenarios.scenario import Scenario, clock_offset, draw_arrivals, vehicle_names
from cav_env.utils.files import written_whole
from cav_env.utils.seeding import EpisodeName

_EPISODE = EpisodeName(0, 0)


def export(folder: Path, drawn: Drawn) -> None:
    """Write all the files, or none. SUMO would draw other vehicles from the flows, so it is given one episode's."""
    scenario, road, network, flows = drawn
    vehicles = _episode_file(scenario)
    inputs = {option: file.name for option, file in road.files.items()}
    building = inputs | dict.fromkeys(road.options, "true") | {"--output-file": network.name}
    files = (
        *road.files.values(),
        _configuration("road.netccfg", building.items()),
        network,
        flows,
        _scenario_file(scenario, network, flows),
        vehicles,
        _configuration("episode.sumocfg", [("--net-file", network.name), ("--route-files", vehicles.name)]),
    )
    with contextlib.ExitStack() as drafts:
        for file in files:
            drafts.enter_context(written_whole(folder / file.name)).write(file.data)


def _episode_file(scenario: Scenario) -> SourceFile:
    road: Any = scenario.road  # It is a road network.
    arrivals, names = draw_arrivals(scenario, _EPISODE), vehicle_names(scenario, _EPISODE) or ()
    departures = arrivals.due + road.approach_times[arrivals.path] + clock_offset(scenario)
    routes = road.first_paths.searchsorted(arrivals.path, "right") - 1
    root = ET.Element("routes")
    for time, name, route in sorted(zip(departures.tolist(), names, routes.tolist(), strict=True)):
        vehicle = add(root, "vehicle", {"id": name, "depart": f"{abs(time):.2f}"})
        add(vehicle, "route", {"edges": " ".join(road.routes[route])})
    return xml_file("episode.rou.xml", root)


def _configuration(name: str, options: Iterable[tuple[str, str]]) -> SourceFile:
    root = ET.Element("configuration")
    for option, value in options:
        add(root, option.removeprefix("--"), {"value": value})
    return xml_file(name, root)


def _scenario_file(scenario: Scenario, network: SourceFile, flows: SourceFile) -> SourceFile:
    duration = scenario.to_dict()["demand"]["duration"]
    lines = [f"name = {json.dumps(scenario.name)}", "", "[road]", f'network = "{network.name}"', ""]
    lines += ["[demand]", f'routes = "{flows.name}"', "begin = 0", f"duration = {duration!r}", ""]
    return SourceFile("scenario.toml", "\n".join(lines).encode())
