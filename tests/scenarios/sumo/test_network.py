import gzip
import itertools
import subprocess
import sys

import numpy as np
import pytest
import sumolib

from cav_env.scenarios.readers.source_file import SourceFile
from cav_env.scenarios.roads.routing import Router
from cav_env.scenarios.sumo.network import read_network
from cav_env.world.legs import LEFT, RIGHT, STRAIGHT
from tests.scenarios.sumo.helpers import NETWORKS, network, street_map

NAMES = sorted(file.name.removesuffix(".net.xml") for file in NETWORKS.glob("*.net.xml"))


def link(streets, origin, destination):
    return streets.connections[streets.between[origin, destination][0]]


@pytest.mark.parametrize("name", sorted(set(NAMES) - {"no-internal-lanes"}))
def test_a_connection_runs_from_the_end_of_one_lane_to_the_start_of_the_next(name):
    streets = street_map(name)
    for each in streets.connections:
        assert each.shape[0] == pytest.approx(streets.lanes[each.from_lane].shape[-1], abs=0.11)
        assert each.shape[-1] == pytest.approx(streets.lanes[each.to_lane].shape[0], abs=0.11)


def test_without_internal_lanes_connections_have_no_shape():
    assert [each.shape.shape for each in street_map("no-internal-lanes").connections] == [(0, 3)] * 12


def test_turns_are_the_drivers_own_and_a_u_turn_crosses_the_oncoming_traffic():
    left_hand = street_map("left-hand")
    turns = [link(left_hand, "west_in", f"{arm}_out").turn for arm in ("north", "east", "south", "west")]
    assert turns == [LEFT, STRAIGHT, RIGHT, RIGHT]
    assert link(street_map("five-arms"), "a_in", "a_out").turn == LEFT


@pytest.mark.parametrize("name", ["left-hand", "no-internal-lanes"])
def test_the_minor_road_yields_to_the_major_one(name):
    streets = street_map(name)
    assert link(streets, "west_in", "east_out").yields_to == frozenset()
    ahead = {
        streets.lanes[streets.connections[each].from_lane].edge
        for each in link(streets, "north_in", "south_out").yields_to
    }
    assert ahead == {"west_in", "east_in"}


@pytest.mark.parametrize("name", ["footways", "five-arms"])
def test_right_of_way_is_sumolibs(name):
    streets, net = street_map(name), sumolib.net.readNet(str(network(name)), withPedestrianConnections=True)
    theirs = [
        net.getLane(streets.lanes[each.from_lane].name).getConnection(net.getLane(streets.lanes[each.to_lane].name))
        for each in streets.connections
    ]
    for ours, own in zip(streets.connections, theirs, strict=True):
        assert ours.yields_to == {index for index, other in enumerate(theirs) if own.getJunction().forbids(other, own)}


def test_footways_are_left_out_and_bus_lanes_are_marked():
    streets = street_map("footways")
    lanes = [streets.lanes[lane] for lane in streets.edges["west_in"]]
    assert [(lane.number, lane.classes & {"bus", "passenger"}) for lane in lanes] == [
        (1, {"bus"}),
        (2, {"bus", "passenger"}),
    ]
    assert "path" not in streets.edges
    assert streets.notes == ("lanes left out, as they are footways, cycle lanes, rails or closed: 7",)


def test_the_last_program_is_the_one_that_runs():
    later = '<tlLogic id="centre" programID="night" offset="7">'
    later += f'<phase duration="9" minDur="4" state="{"G" * 25}"/></tlLogic>'
    text = network("five-arms").read_text().replace("</tlLogic>", f"</tlLogic>{later}")
    streets = read_network(SourceFile("town.net.xml", text.encode()))
    assert [(each.name, each.offset, each.variant) for each in streets.programs] == [("centre", 7.0, "night")]
    assert [phase[:3] for phase in streets.programs[0].phases] == [("G" * 25, 9.0, 4.0)]
    links = {(each.junction == "centre", each.signal, each.link) for each in streets.connections}
    assert links == {(False, -1, -1), *((True, 0, place) for place in range(25))}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "iso-8859-1"])
def test_gzip_and_declared_encodings_give_the_same_map(encoding, tmp_path):
    text = network("one-way").read_text().replace("UTF-8", encoding.removesuffix("-sig")).replace("slow", "Straße")
    (tmp_path / "town.gz").write_bytes(gzip.compress(text.encode(encoding)))
    lanes = read_network(SourceFile.read(tmp_path / "town.gz")).lanes
    assert {lane.edge for lane in lanes} == {*street_map("one-way").edges, "Straße"} - {"slow"}
    assert np.isclose(
        sum(lane.shape.sum() for lane in lanes), sum(lane.shape.sum() for lane in street_map("one-way").lanes)
    )


def test_a_route_is_the_quickest_not_the_shortest_and_keeps_to_one_way_streets():
    router = Router(street_map("one-way"), "passenger")
    assert router.route("west_in", "east_out") == ("west_in", "up", "down", "east_out")
    assert router.route("east_out", "west_in") is None
    assert router.quickest([["west_in"], ["slow"], ["east_out"]]) == ("west_in", "slow", "east_out")


def test_a_bus_lane_is_taken_only_where_there_is_no_other_way():
    router = Router(street_map("bus-gate"), "passenger")
    assert router.route("west_in", "east_out") == ("west_in", "up", "down", "east_out")
    assert router.route("west_in", "depot_out")[-1] == "depot_out"
    assert "up" not in Router(street_map("bus-gate"), "bus").route("west_in", "east_out")


@pytest.mark.parametrize("name", ["short-edge", "no-fringe", "one-way"])
def test_routes_are_sumolibs(name):
    streets, net = street_map(name), sumolib.net.readNet(str(network(name)), maxcache=0)
    router = Router(streets, "passenger")
    for origin, destination in itertools.permutations(streets.edges, 2):
        edges, _ = net.getFastestPath(net.getEdge(origin), net.getEdge(destination))
        assert router.route(origin, destination) == (tuple(edge.getID() for edge in edges) if edges else None)


def test_the_corridor_needs_neither_sumolib_nor_shapely():
    code = "import sys, cav_env; cav_env.Scenario(); print('sumolib' in sys.modules, 'shapely' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["False", "False"]
