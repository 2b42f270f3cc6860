import json

import pytest

from tests.scenarios.sumo.helpers import ACROSS, refusal, route_file

RELATION = '<edgeRelation from="a" to="b" count="9"/>'
FLOW = {"vehicle": {"length": 5.0}, "route": ["a", "b"], "interval": 5, "startTime": 0, "endTime": 9}
ROADNET = {"intersections": [{"id": "a", "roadLinks": []}], "roads": []}
FILES = {
    "a CityFlow road network": json.dumps(ROADNET, indent=2),
    "a CityFlow flow file": json.dumps([FLOW] * 3000),
    "a CityFlow configuration": "\ufeff" + json.dumps({"interval": 1.0, "roadnetFile": "roadnet.json"}),
    "JSON": '{"type": "FeatureCollection"}',
    "an XML file of turn or edge counts": f'<data><interval begin="0" end="9">{RELATION * 5000}</interval></data>',
    "an XML file of turn counts or ratios": f'<?xml version="1.0"?>\n<edgeRelations>{RELATION}</edgeRelations>\n',
}
USES = {
    "scenario": lambda file: refusal(file),
    "network": lambda file: refusal(road={"network": file}),
    "routes": lambda file: refusal(
        "crossing", demand={"routes": [route_file(f'<trip id="t" depart="0" {ACROSS}/>'), file]}
    ),
    "counts": lambda file: refusal(demand={"counts": file}),
    "arrivals": lambda file: refusal(demand={"arrivals": file}),
}


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("kind", FILES)
def test_a_file_of_another_kind_is_told_what_it_is(kind, use, tmp_path):
    (file := tmp_path / "given").write_text(FILES[kind], encoding="utf-8")
    assert f" {kind}" in USES[use](file)
