"""A minor road gets as many vehicles through as in SUMO, and people choose their lanes by the queues."""

import random
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

pytest.importorskip("sumo")

import sumo

from benchmarks.roads.beside_sumo import SUMO_DRIVERS, from_netgenerate, run_sumo
from cav_env.sim.drivers.driver import human_drivers
from cav_env.sim.drivers.gates import HOLD_SHORT, gating
from cav_env.sim.drivers.waiting_lines import waiting_lines
from cav_env.sim.stepping.choosing_lanes import room_to_choose
from cav_env.sim.track import build_track
from cav_env.world.legs import CONFLICT, EQUAL
from cav_env.world.rules import STANDARD
from tests.helpers import trips_of
from tests.on_networks.helpers import on
from tests.scenarios.sumo.helpers import quietly
from tests.sim.streets.helpers import CONFIGS, flow, street, trip

ARMS = {"w": (-200, 0), "e": (200, 0), "n": (0, 200), "s": (0, -200)}


def built(folder, nodes, edges, routes, *options):
    """Write a configuration. A node is (x, y, type), and an edge (from, to, lanes, priority), named by its ends."""
    nodes = (f'<node id="{name}" x="{x}" y="{y}" type="{kind}"/>' for name, (x, y, kind) in nodes.items())
    edges = (f'<edge id="{a}{b}" from="{a}" to="{b}" numLanes="{n}" priority="{rank}"/>' for a, b, n, rank in edges)
    files = '<net-file value="net.xml"/><route-files value="routes.xml"/>'
    for name, body in {"nodes": nodes, "edges": edges, "routes": routes, "configuration": files}.items():
        (folder / f"{name}.xml").write_text(f"<{name}>{''.join(body)}</{name}>")
    words = ["-n", "nodes.xml", "-e", "edges.xml", "-o", "net.xml", "--no-turnarounds", "--xml-validation", "never"]
    program = Path(sumo.SUMO_HOME, "bin", "netconvert")
    subprocess.run([program, *words, *options], cwd=folder, check=True, capture_output=True)
    return (folder / "configuration.xml").rename(folder / "road.sumocfg")


@pytest.mark.parametrize(
    ("kind", "exit"), [("priority", "e"), ("priority", "n"), ("priority", "w"), ("priority_stop", "n")]
)
def test_a_queue_on_a_minor_road_is_served_as_fast_as_in_sumo(kind, exit, tmp_path):
    draw, until = random.Random(0), 900
    departures = [(4.0 * number, "sc", f"c{exit}") for number in range(180)]
    departures += [(draw.uniform(0, until), *ends) for ends in [("wc", "ce"), ("ec", "cw")] * 100]
    nodes = {"c": (0, 0, kind)} | {name: (*place, "priority") for name, place in ARMS.items()}
    edges = [(*ends, 1, 1 + (arm in "we")) for arm in ARMS for ends in ((arm, "c"), ("c", arm))]
    config = built(tmp_path, nodes, edges, (trip(start, end, time) for time, start, end in sorted(departures)))
    in_sumo = []
    for drivers in SUMO_DRIVERS:
        run_sumo(config, "--tripinfo-output", tmp_path / "trips.xml", *drivers)
        trips = ElementTree.parse(tmp_path / "trips.xml").iter("tripinfo")
        in_sumo.append(sum(each.get("id")[0] == "s" and float(each.get("arrival")) < until for each in trips))
    scenario = quietly(str(config))
    trips = trips_of("signal-typical", scenario, 1)
    served = sum(
        scenario.road.paths[path].origin == "sc" for path in trips["path"][trips["gone"] - trips["off_map"] < until]
    )
    assert 0.8 * min(in_sumo) < served < 1.2 * max(in_sumo)


def test_the_major_road_keeps_its_right_of_way_where_both_go_on_over_a_short_lane(tmp_path):
    places = {"w": (-200, 0), "s": (0, -200), "c": (0, 0), "d": (16, 0), "e": (200, 0), "t": (16, -200)}
    edges = [("w", "c", 1, 2), ("s", "c", 1, 1), ("c", "d", 1, 2), ("d", "e", 1, 2), ("d", "t", 1, 1)]
    routes = trip("wc", "de") + trip("sc", "de") + trip("wc", "dt", 1)
    config = built(tmp_path, {name: (*place, "priority") for name, place in places.items()}, edges, routes)
    scenario = quietly(str(config))
    assert min(lane.length for lane in scenario.road.street_map.lanes) < 6
    for path, route in enumerate(scenario.road.routes):
        legs = scenario.path_table.legs_of(path)
        assert set(legs["priority"][legs["kind"] == CONFLICT]) == {2 * (route[0] == "wc")}


@pytest.mark.parametrize("length", [4, 5, 12])
def test_a_trip_that_begins_on_a_short_lane_gives_way_to_the_road(length):
    routes = f'<vType id="DEFAULT_VEHTYPE" length="{length}"/>' + trip("A0A1", "A1B1") + trip("A0A1.60.00", "A1B1", 1)
    scenario = street("turn-lanes", routes)
    for path, route in enumerate(scenario.road.path_routes):
        legs = scenario.path_table.legs_of(path)
        assert set(legs["priority"][legs["kind"] == CONFLICT]) == {2 * (scenario.road.routes[route][0] == "A0A1")}


def test_at_an_all_way_stop_a_driver_who_changes_lanes_has_its_turn_too(tmp_path):
    nodes = {"c": (0, 0, "allway_stop"), "t": (200, 200, "priority"), "u": (200, -200, "priority")}
    nodes |= {name: (*place, "priority") for name, place in ARMS.items()}
    edges = [("s", "c", 1, 1), ("n", "c", 1, 1), ("w", "c", 1, 1), ("c", "e", 2, 1), ("c", "s", 1, 1)]
    edges += [("e", "t", 1, 1), ("e", "u", 1, 1)]
    routes = flow("nc", "cs", 3, 200) + flow("sc", "eu", 3, 200) + flow("sc", "et", 50, 200) + trip("wc", "et", 30)
    scenario = quietly(str(built(tmp_path, nodes, edges, routes)))
    assert any("change lanes" in note for note in scenario.notes)
    assert set(scenario.path_table.legs["priority"][scenario.path_table.legs["kind"] == CONFLICT]) == {EQUAL}


def test_trips_shun_u_turns_and_minor_roads_as_sumos_do(tmp_path):
    ours = theirs = 0
    for seed in (3, 7, 10):
        run_sumo(config := from_netgenerate(seed, tmp_path), "--vehroute-output", tmp_path / "routes.xml")
        routes = [tuple(each.get("edges").split()) for each in ElementTree.parse(tmp_path / "routes.xml").iter("route")]
        ours, theirs = ours + sum(map(quietly(str(config)).road.routes.__contains__, routes)), theirs + len(routes)
    assert ours > 0.93 * theirs  # The rest are ties, or go round a queue.


def test_people_share_out_lanes_that_were_out_of_sight_when_they_set_off(tmp_path):
    nodes = {"a": (0, 0, "priority"), "b": (600, 0, "priority"), "c": (750, 0, "traffic_light")}
    nodes |= {"d": (850, 0, "priority")}
    edges = [("a", "b", 1, 1), ("b", "c", 2, 1), ("c", "d", 2, 1)]
    red = (
        '<tlLogic id="c" programID="red"><phase duration="200" state="rr"/><phase duration="90" state="GG"/></tlLogic>'
    )
    scenario = quietly(str(built(tmp_path, nodes, edges, red + flow("ab", "cd", 6, 120))))
    for episode in np.split(trips_of("signal-typical", scenario, 6), 6):
        assert abs(np.diff(np.bincount(episode["path"]))) <= 2


@pytest.mark.parametrize("name", CONFIGS)
def test_nobody_chooses_lanes_again_in_transit_or_past_a_gate(name):
    assert_there_is_room_to_choose(street(name))


@pytest.mark.parametrize("kind", [{"vehicle_class": "trailer"}, {"length": 24}, {"min_gap": 9}], ids=str)
def test_nor_with_long_vehicles_or_wide_gaps(kind):
    assert_there_is_room_to_choose(on("grid", traffic={"types": [{"name": "odd", "share": 0.2} | kind]}))


def assert_there_is_room_to_choose(scenario):
    gaps = tuple(human_drivers(scenario)["jam_gap"].tolist())
    legs = gating(scenario.path_table, gaps, True).legs
    long_link, before_any_gate = room_to_choose(build_track(scenario, STANDARD, waiting_lines(scenario)))
    assert (legs["start"] - legs["line"]).max() + HOLD_SHORT < before_any_gate
    assert (legs["length"][np.flatnonzero(legs["follows_a_short_link"]) - 1] < long_link).all()
