"""These tests give the same files to SUMO and to cav-env."""

import re
import xml.etree.ElementTree as ET
from collections import Counter

import pytest

import cav_env
from cav_env import Scenario
from cav_env.scenarios.named import NAMED_ROADS, named_network
from cav_env.scenarios.readers.source_file import SourceFile
from tests.scenarios.sumo.helpers import ACROSS, note, quietly, refusal, routes, run_program, with_routes

FILES = '<net-file value="a road.net.xml"/><route-files value="r.rou.xml"/>'
TRIP = f'<trip id="t" depart="0" {ACROSS}/>'
NAMED = '<route id="a" edges="west_in east_out" probability="9"/><route id="b" edges="west_in north_out"/>'
FROM_MIX = '<flow id="f" route="d" period="4" number="400"/>'


@pytest.fixture
def config(tmp_path, monkeypatch):
    def write(body=TRIP, options=FILES, root="configuration"):
        (tmp_path / "r.rou.xml").write_text(f"<routes>{body}</routes>")
        (tmp_path / "c.sumocfg").write_text(f"<{root}>{options}</{root}>")
        return tmp_path / "c.sumocfg"

    (tmp_path / "a road.net.xml").write_bytes(named_network("crossing").data)
    for name, value in {"ROADS": str(tmp_path), "HOME": str(tmp_path), "TIMES": "3"}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.delenv("UNSET", raising=False)
    return write


def in_both(file):
    """Return how many vehicles take each route in cav-env, and in SUMO."""
    run_program(
        "sumo", "-c", file, "--vehroute-output", "out.xml", "--xml-validation.routes", "never", folder=file.parent
    )
    driven = (each for each in ET.parse(file.with_name("out.xml")).iter("vehicle") if each.get("type") != "cycle")
    return Counter(routes(quietly(file)).values()), Counter(
        each.findall(".//route")[-1].get("edges") for each in driven
    )


@pytest.mark.parametrize(
    "given",
    [
        {"options": "<net-file>a road.net.xml</net-file><input><r>\n r.rou.xml\n</r></input><scale>2</scale>"},
        {"options": '<n value="${ROADS}/a%20road%2Enet.xml"/><r value="~/r${UNSET}.rou.xml"/><scale v="${TIMES}"/>'},
        {"root": "sumo"},
        {"body": '<trip id="t" depart="0" from=" west_in" to="east_out "/>'},
        {"body": '<trip id="t" depart="0" from="west_in"/><trip id="u" depart="0" to="east_out"/>'},
        {"body": '<flow id="f" number="3" end="9" from="west_in" via="north_out"/>'},
        {"body": f'<flow id="f" {ACROSS} begin="0" probability="0.2" number="20"/>', "options": f'{FILES}<b v="200"/>'},
    ],
    ids=str,
)
def test_the_same_vehicles_take_the_same_routes(config, given):
    ours, sumos = in_both(config(**given))
    assert ours == sumos


@pytest.mark.parametrize(
    "body",
    [
        f'{NAMED}<routeDistribution id="d"><route refId="a"/><route refId="b"/></routeDistribution>{FROM_MIX}',
        f'{NAMED}<routeDistribution id="d" routes="a b"/>{FROM_MIX}',
        f'{NAMED}<routeDistribution id="d" routes="b a" probabilities="4"/>{FROM_MIX}',
        '<vType id="car"/><vType id="cycle" vClass="bicycle" probability="9"/>'
        '<vTypeDistribution id="inner" vTypes="car cycle"/><vTypeDistribution id="outer" vTypes="inner car"/>'
        f'<flow id="f" type="outer" {ACROSS} period="9" number="400"/>',
    ],
    ids=["refId", "routes", "too few probabilities", "a distribution in another"],
)
def test_distributions_have_the_same_shares(config, body):
    ours, sumos = in_both(config(body))
    assert ours == pytest.approx(sumos, abs=45)  # This is three standard deviations of the difference.


def test_a_distribution_that_includes_itself_is_refused(config):
    assert "includes itself" in refusal(config(f'{NAMED}<routeDistribution id="d" routes="a d"/>{FROM_MIX}'))


def test_a_variable_that_is_not_set_is_named(config):
    assert "variable UNSET is not set" in refusal(config(options=FILES.replace("a road", "${UNSET}/a road")))
    assert note(quietly(config(options=FILES.replace("a road", "${UNSET}a road"))), "not set").endswith(": UNSET")


def test_options_that_bear_on_the_traffic_are_named_and_no_others(config):
    harmless = '<fcd-output value="o"/><verbose value="true"/><time-to-teleport value="-1"/><gui-settings-file v="g"/>'
    assert Scenario(config(options=FILES + harmless)).notes == ()
    file = config(
        options=f'{FILES}<tls.all-off value="true"/><device.rerouting.probability>1</device.rerouting.probability>'
    )
    with pytest.warns(UserWarning, match="the .sumocfg: options"):
        scenario = Scenario(file)
    expected = ("options of the configuration that are ignored: tls.all-off, device.rerouting.probability",)
    assert scenario.notes == Scenario(scenario, demand={"scale": 2}).notes == expected


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (f'<trip id="t" depart="0" insertionChecks="none" color="red" {ACROSS}/>', "edges: insertionChecks (1)"),
        (f'<trip id="t" depart="0" {ACROSS}><param key="has.glosa.device" value="true"/></trip>', "has.glosa.device"),
        (f'<vType id="DEFAULT_VEHTYPE"><carFollowing-IDM tau="3"/></vType>{TRIP}', "carFollowing-IDM"),
        (f'<trip id="late" depart="9" {ACROSS}/>{TRIP}', "an earlier entry of its route file: t"),
    ],
)
def test_what_a_route_file_has_and_is_not_modelled_gets_a_note(body, words):
    (found,) = with_routes(body).notes
    assert words in found


@pytest.mark.parametrize(
    ("pattern", "replacement", "words"),
    [
        ('id="west_in_0"', r'\g<0> acceleration="1"', "acceleration lanes (1)"),
        ('id="west_in_0"', r'\g<0> changeLeft="bus" changeRight="bus"', "bans on changing lanes (1)"),
        ('<lane id="west_in_0"', r'<stopOffset value="5"/>\g<0>', "stop lines that are set back (1)"),
        ('connection from="west_in"', r'\g<0> keepClear="0"', "connections that may block their junction (3)"),
    ],
)
def test_what_a_network_has_and_is_not_modelled_gets_a_note(pattern, replacement, words):
    text = re.sub(pattern, replacement, named_network("crossing").data.decode())
    assert note(quietly(road={"network": SourceFile("n.net.xml", text.encode())}), "ignored").endswith(words)


@pytest.mark.parametrize("name", NAMED_ROADS)
def test_the_named_roads_have_no_setting_that_is_ignored(name):
    assert not [each for each in quietly(name).notes if "ignored" in each]


RING = (
    '<edge id="one" from="A" to="B" shape="0,0 0,-40 30,-70 70,-70 100,-40 100,0"/>'
    '<edge id="other" from="B" to="A" shape="100,0 100,40 70,70 30,70 0,40 0,0"/>'
)


@pytest.mark.parametrize(
    ("edges", "expected"),
    [
        (RING, {"one other", "other one"}),
        (f'{RING}<edge id="in" from="C" to="A"/><edge id="out" from="A" to="D"/>', {"in out"}),
        ('<edge id="one" from="A" to="B"/><edge id="other" from="B" to="A"/>', {"one other", "other one"}),
    ],
    ids=["a ring", "a ring beside a road", "a street"],
)
def test_generated_demand_drives_two_edges_between_the_same_junctions(edges, expected, tmp_path):
    places = {"A": (0, 0), "B": (100, 0), "C": (-80, 80), "D": (-80, -80)}
    nodes = "".join(f'<node id="{name}" x="{x}" y="{y}"/>' for name, (x, y) in places.items())
    (tmp_path / "n.xml").write_text(f"<nodes>{nodes}</nodes>")
    (tmp_path / "e.xml").write_text(f"<edges>{edges}</edges>")
    run_program("netconvert", "-n", "n.xml", "-e", "e.xml", "-o", "ring.net.xml", folder=tmp_path)
    scenario = quietly(road={"network": tmp_path / "ring.net.xml"}, demand={"vehicles": 30, "rate": 0.3})
    assert set(routes(scenario).values()) == expected
    report = cav_env.evaluate("expert", scenario, episodes=2)
    assert (report.incidents, report.to_dict()["unfinished"]) == ([], 0)
