import gzip
import re

import pytest

from cav_env.scenarios.readers import source_file
from cav_env.scenarios.readers.source_file import SourceFile
from cav_env.scenarios.sumo import network as sumo_network
from tests.scenarios.sumo.helpers import ACROSS, network, refusal, route_file

TOWN = network("five-arms").read_text()
ROAD = {"network": network("left-hand")}
LAUGHS = "".join(f'<!ENTITY e{level} "{f"&e{level - 1};" * 10}">' for level in range(1, 12))


def changed(pattern, replacement, count=1):
    text, made = re.subn(pattern, replacement, TOWN, count=count)
    assert made
    return text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        (TOWN[:5000], "not valid XML"),
        ("time,origin\n", "line 1: not valid XML"),
        ("<routes/>", "this is a route file"),
        ("<osm/>", "netconvert"),
        ("<net/>", "no lane"),
        (f'<!DOCTYPE net [<!ENTITY e0 "ha">{LAUGHS}]><net a="&e11;"/>', "entities expand"),
        (f'<!DOCTYPE net [<!ENTITY e0 "<a/>">{LAUGHS}]><net>&e11;</net>', "entities expand"),
        ('<!DOCTYPE net [<!ENTITY e "&e;">]><net>&e;</net>', "recursive entity"),
        ('<!DOCTYPE net [<!ENTITY e SYSTEM "more.xml">]><net>&e;</net>', "another file"),
        ('<?xml version="1.0" encoding="klingon"?><net/>', "encoding"),
        ("<net>" * 99, "nested"),
        (changed("<connection .*", "", count=0), "no way through"),
        (changed('(id="a_in_0".*speed=)"[^"]*"', r'\1"nan"'), "speed of lane 'a_in_0'"),
        (changed('(id="a_in_0".*speed=)"[^"]*"', r'\1"-3"'), "speed of lane 'a_in_0'"),
        (changed('(id="a_in_0".*speed=)"[^"]*"', r'\1"fast"'), "lane 'a_in_0' has a bad value"),
        (changed('(id="a_in_0".*)speed="[^"]*"', r"\1"), "lane 'a_in_0' has no speed"),
        (changed('(id="a_in_0".*shape=)"[^"]*"', r'\1"0,0 inf,1"'), "shape of lane 'a_in_0'"),
        (changed('(id="a_in_0".*shape=)"[^"]*"', r'\1"0,0"'), "two points"),
        (changed('id="a_out"', 'id="a_in"'), "defined twice"),
        (changed('from="a"', 'from="nowhere"'), "junction 'nowhere'"),
        (changed('connection from="a_in"', 'connection from="z"'), "edge 'z', which does not exist"),
        (changed('toLane="0"', 'toLane="4"'), "lane that does not exist"),
        (changed('via="[^"]*"', 'via="z_0"'), "via lane 'z_0'"),
        (changed('(from=":centre_0" )', r'\1via=":centre_0_0" '), "never leaves"),
        (changed('(<phase.*state=)"[^"]*"', r'\1"Gr"'), "a letter for each"),
        (changed('offset="0"', 'offset="inf"'), "traffic light 'centre': offset"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_a_bad_network(text, cause):
    message = refusal(road={"network": SourceFile("town.net.xml", text.encode())})
    assert message.startswith("town.net.xml")
    assert cause in message


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("", "none is defined"),
        ("<trip", "not valid XML"),
        ('<trip id="t" depart="0" from="west_in" to="moon"/>', "trip 't': edge 'moon' does not exist in left-hand"),
        ('<vehicle id="v" depart="0"><route edges="west_in moon"/></vehicle>', "edge 'moon' does not exist"),
        ('<vehicle id="v" depart="0" route="r"/>', "route 'r' is not defined"),
        ('<vehicle id="v" depart="0"/>', "has no route"),
        ('<vehicle id="v" depart="0"><route edges=""/></vehicle>', "has no edges"),
        ('<trip id="t" depart="0" fromTaz="z" to="east_out"/>', "taz 'z' does not exist"),
        (f"<trip depart='0' {ACROSS}/>", "has no id"),
        (f"<trip id='t' {ACROSS}/>", "has no depart"),
        (f"<trip id='t' depart='0' {ACROSS}/>" * 2, "defined twice"),
        *(
            (f"<trip id='t' depart='{time}' {ACROSS}/>", "depart must be")
            for time in ("nan", "inf", "-1", "1:30", "1,5")
        ),
        (f"<trip id='t' depart='1e300' {ACROSS}/>", "depart must be"),
        (f"<trip id='t' depart='0' {ACROSS}/><trip id='u' depart='1e8' {ACROSS}/>", "s of demand, beyond the limit"),
        (f"<vType id='k' vClass='lorry'/><trip id='t' type='k' depart='0' {ACROSS}/>", "vClass 'lorry'"),
        (f"<flow id='f' {ACROSS}/>", "needs vehsPerHour"),
        (f"<flow id='f' period='0' {ACROSS}/>", "above 0"),
        (f"<flow id='f' period='1e-300' {ACROSS}/>", "brings more than"),
        (f"<flow id='f' period='exp(1e300)' {ACROSS}/>", "brings more than"),
        (f"<flow id='f' period='1e300' number='9' {ACROSS}/>", "period must be"),
        (f"<flow id='f' probability='1e-300' number='9' {ACROSS}/>", "beyond the limit"),
        (f"<flow id='f' period='0.01' {ACROSS}/>", "vehicles, beyond the limit"),
        (f"<flow id='f' probability='2' {ACROSS}/>", "from 0 to 1"),
        (f"<flow id='f' number='1.5' {ACROSS}/>", "whole number"),
        (f"<flow id='f' period='1' vehsPerHour='1' {ACROSS}/>", "give one"),
        (f"<flow id='f' begin='9' end='1' period='1' {ACROSS}/>", "before it begins"),
        (
            '<routeDistribution id="d"><route edges="west_in" probability="0"/></routeDistribution>'
            '<flow id="f" route="d" number="1"/>',
            "is 0",
        ),
        ('<include href="more.rou.xml"/>', "more.rou.xml"),
    ],
)
def test_a_bad_route_file(body, cause):
    message = refusal(road=ROAD, demand={"routes": route_file(body)})
    assert message.startswith("town.rou.xml")
    assert cause in message


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"road": {"network": "absent.net.xml"}}, "absent.net.xml: no such file"),
        ({"road": {"network": 3}}, "road.network must be a file's path"),
        ({"road": {"network": {"name": "x.net.xml", "gzip": "?"}}}, "damaged"),
        ({"road": {"junctions": 3}}, "road.junctions is for the corridor"),
        ({"demand": {"entry_speed": [8, 8]}}, "their lane's speed"),
        ({"demand": {"counts": "counts.csv"}}, "for the corridor"),
        ({"demand": {"routes": network("one-way")}}, "this is a network"),
        ({"demand": {"routes": []}}, "no route files"),
        ({"demand": {"routes": route_file(""), "begin": -1}}, "demand.begin"),
        ({"demand": {"routes": route_file(""), "scale": 0}}, "demand.scale"),
        ({"demand": {"routes": route_file(f"<trip id='t' depart='0' {ACROSS}/>"), "begin": 9}}, "outside the time"),
        ({"demand": {"arrivals": [(0, "EB", "east_out", 8)]}}, "row 1: origin 'EB' is not an edge"),
        ({"demand": {"arrivals": [(0, "east_out", "west_in", 8)]}}, "no way from"),
    ],
)
def test_bad_settings(settings, cause):
    assert cause in refusal("crossing", **settings)


def test_routes_need_a_network():
    assert "road.network" in refusal(demand={"routes": "town.rou.xml"})
    assert "road.network" in refusal(network("one-way"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "one net-file"),
        ('<net-file value="absent.xml"/>', "absent.xml: no such file"),
        ('<net-file value="a"/><begin value="9"/><end value="3"/>', "later than its begin"),
        ('<net-file value="a"/><scale value="nan"/>', "scale"),
    ],
)
def test_a_bad_configuration(options, cause, tmp_path):
    (tmp_path / "town.sumocfg").write_text(f"<configuration>{options}</configuration>")
    assert cause in refusal(tmp_path / "town.sumocfg")


def test_files_past_the_limits(tmp_path, monkeypatch):
    file, packed = tmp_path / "town.net.xml.gz", gzip.compress(f"{TOWN}<!-- unlike any that is cached -->".encode())
    file.write_bytes(packed[:-20])
    assert "damaged gzip" in refusal(road={"network": file})
    file.write_bytes(packed)
    monkeypatch.setattr(sumo_network, "MOST_LANES", 9)
    assert "limit of 9 lanes" in refusal(road={"network": file})
    monkeypatch.setattr(source_file, "LARGEST_FILE", 2 * len(packed))
    assert "larger than the limit" in refusal(road={"network": file})
