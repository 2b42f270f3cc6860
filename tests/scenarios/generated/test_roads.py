"""These tests read the generated roads with sumolib, and hold them to the keywords."""

import cmath
import itertools
import math
import re

import pytest
import shapely
import sumolib

from cav_env import InputError, random_scenario

pytestmark = pytest.mark.usefixtures("road_cache")


@pytest.fixture
def built(tmp_path):
    def build(seed, **keywords):
        random_scenario(seed, folder=tmp_path, **keywords)
        return sumolib.net.readNet(str(tmp_path / "road.net.xml"), withPrograms=True)

    return build


def junctions_of(net):
    return [node for node in net.getNodes() if re.fullmatch(r"J\d", node.getID())]


def place(node):
    return complex(*node.getCoord())


def angles_at(node):
    bearings = sorted(math.degrees(cmath.phase(place(each.getToNode()) - place(node))) for each in node.getOutgoing())
    return [(later - earlier) % 360 for earlier, later in itertools.pairwise([*bearings, bearings[0]])]


@pytest.mark.parametrize(("junctions", "arms", "lanes"), [(1, 3, 3), (4, 5, 2), (9, 4, 1)])
def test_the_counts_of_junctions_arms_and_lanes_are_those_asked_for(built, junctions, arms, lanes):
    net = built(1, junctions=junctions, arms=arms, lanes=lanes, turning_lanes=0, control="priority", speed_limit=11)
    assert [(len(node.getIncoming()), len(node.getOutgoing())) for node in junctions_of(net)] == [
        (arms, arms)
    ] * junctions
    assert {(edge.getLaneNumber(), edge.getSpeed()) for edge in net.getEdges()} == {(lanes, 11)}


def test_skew_and_link_length_are_kept(built):
    square = built(2, junctions=5, arms=4, skew=0, link_length=(30, 60), lanes=1, control="stop")
    assert [angle for node in junctions_of(square) for angle in angles_at(node)] == pytest.approx([90] * 20, abs=0.1)
    centres = {node.getID(): place(node) for node in junctions_of(square)}
    links = [match for edge in square.getEdges() if (match := re.fullmatch(r"(J\d)_(J\d)", edge.getID()))]
    assert len(links) >= 8
    assert all(29.9 < abs(centres[link[1]] - centres[link[2]]) < 60.1 for link in links)
    skewed = built(2, junctions=5, arms=4, skew=15, control="stop")
    assert 10 < max(abs(angle - 90) for node in junctions_of(skewed) for angle in angles_at(node)) < 30.1


@pytest.mark.parametrize(
    ("control", "node_type", "programs"),
    [
        ("priority", "priority", set()),
        ("stop", "priority_stop", set()),
        ("all-way-stop", "allway_stop", set()),
        ("right-before-left", "right_before_left", set()),
        ("lights", "traffic_light", {"static"}),
        ("actuated-lights", "traffic_light", {"actuated"}),
    ],
)
def test_each_control_is_sumos_own(built, control, node_type, programs):
    net = built(3, junctions=2, lanes=1, control=control)
    assert [node.getType() for node in junctions_of(net)] == [node_type] * 2
    assert {each.getType() for light in net.getTrafficLights() for each in light.getPrograms().values()} == programs


@pytest.mark.parametrize("left_hand", [False, True])
def test_a_roundabout_turns_the_way_of_its_side_of_the_road(built, left_hand):
    net = built(4, junctions=1, arms=5, control="roundabout", left_hand=left_hand)
    (ring,) = net.getRoundabouts()
    edges = list(map(net.getEdge, ring.getEdges()))
    turned = sum(cmath.phase(place(edge.getToNode()) / place(edge.getFromNode())) for edge in edges)
    assert (len(edges), turned) == (5, pytest.approx(-math.tau if left_hand else math.tau))
    for entry in (edge for edge in net.getEdges() if edge.getID().endswith("_in")):
        lane = complex(*entry.getLane(0).getShape()[0])
        assert (cmath.phase(lane / place(entry.getFromNode())) < 0) == left_hand


@pytest.mark.parametrize(("left_hand", "across"), [(False, "l"), (True, "r")])
def test_a_turning_lane_is_for_the_turn_across_traffic_alone(built, left_hand, across):
    net = built(5, junctions=1, arms=4, lanes=2, turning_lanes=1, control="lights", left_hand=left_hand)
    (junction,) = junctions_of(net)
    for edge in junction.getIncoming():
        turns = [{link.getDirection() for link in lane.getOutgoing()} for lane in edge.getLanes()]
        assert [across in own for own in turns] == [False, False, True]
        assert turns[2] == {across}


@pytest.mark.parametrize("seed", range(3))
def test_streets_meet_only_at_junctions(built, seed):
    net = built(seed, junctions=9, link_length=(25, 120))
    lanes = [shapely.LineString(lane.getShape()) for edge in net.getEdges() for lane in edge.getLanes()]
    strips = shapely.buffer(lanes, 1.4, cap_style="flat")
    ones, others = shapely.STRtree(strips).query(strips, "intersects")
    assert (ones == others).all()
    assert min(lane.length for lane in lanes) > 3


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"seed": -1}, "seed must be a whole number of at least 0"),
        ({"junctions": 10}, "junctions must be a whole number from 1 to 9, not 10"),
        ({"arms": (5, 3)}, "arms must have its lower end first"),
        ({"lanes": (1, 2, 3)}, "lanes must be a number or a pair"),
        ({"lanes": 1.5}, "lanes must be a whole number"),
        ({"skew": 45}, "skew must be from 0 to 30, not 45"),
        ({"load": math.nan}, "load must be a finite number"),
        ({"control": "roundabouts"}, "did you mean 'roundabout'"),
        ({"control": []}, "control must be one or more of priority"),
        ({"left_hand": "yes"}, "left_hand must be True, False or None"),
        ({"duration": 0}, "duration must be above 0"),
        ({"folder": 3}, "folder must be a path"),
        ({"junctions": 2, "control": "roundabout", "link_length": 25}, "allow a longer link_length"),
    ],
)
def test_a_bad_keyword_is_named(keywords, message):
    with pytest.raises(InputError, match=re.escape(message)):
        random_scenario(**{"seed": 0} | keywords)
