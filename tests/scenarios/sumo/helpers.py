import subprocess
import warnings
from pathlib import Path

import pytest
import sumo

from cav_env import Scenario
from cav_env.scenarios.readers.source_file import SourceFile
from cav_env.scenarios.scenario import clock_offset, draw_arrivals, vehicle_names
from cav_env.scenarios.sumo.network import read_network
from cav_env.utils.errors import InputError
from cav_env.utils.seeding import EpisodeName
from tests.helpers import ROOT

NETWORKS = ROOT / "tests" / "networks"
ACROSS = 'from="west_in" to="east_out"'


def network(name):
    return NETWORKS / f"{name}.net.xml"


def street_map(name):
    return read_network(SourceFile.read(network(name)))


def route_file(body, name="town.rou.xml"):
    return SourceFile(name, f"<routes>{body}</routes>".encode())


def quietly(*base, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return Scenario(*base, **settings)


def with_routes(body, road="left-hand", **demand):
    return quietly(road={"network": network(road)}, demand={"routes": route_file(body), **demand})


def departures(scenario, number=0):
    """By name: the time in the files, and the edges."""
    episode, town = EpisodeName(0, number), scenario.road
    due, paths, _ = draw_arrivals(scenario, episode)
    names = vehicle_names(scenario, episode)
    assert len(set(names)) == len(due) <= scenario.demand.most_vehicles
    times = (due + town.off_map_times[paths] + clock_offset(scenario)).round(6).tolist()
    edges = [" ".join(town.street_map.lanes[lane].edge for lane in town.path_lanes[path]) for path in paths]
    return dict(zip(names, zip(times, edges, strict=True), strict=True))


def times(scenario, number=0):
    return {name: time for name, (time, _) in departures(scenario, number).items()}


def routes(scenario, number=0):
    return {name: edges for name, (_, edges) in departures(scenario, number).items()}


def note(scenario, words):
    (found,) = (each for each in scenario.notes if words in each)
    return found


def refusal(*base, **settings):
    with pytest.raises(InputError) as caught:
        quietly(*base, **settings)
    assert "\n" not in str(caught.value)
    assert len(str(caught.value)) < 400
    return str(caught.value)


def run_program(name, *words, folder=None):
    """Run one of SUMO's programs, without letting it look schemas up."""
    offline = ["--xml-validation", "never", "--xml-validation.net", "never"]
    subprocess.run([Path(sumo.SUMO_HOME, "bin", name), *words, *offline], cwd=folder, check=True, capture_output=True)
