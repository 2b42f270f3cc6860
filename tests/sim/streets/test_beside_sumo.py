"""People on a network, and its lights, are held against SUMO itself."""

import shutil
from xml.etree import ElementTree

import numpy as np
import pytest

pytest.importorskip("sumo")

from benchmarks.roads.beside_sumo import compare, from_netgenerate, generated, run_sumo
from cav_env.scenarios.scenario import clock_offset
from cav_env.world.lights import GREEN, RED, YELLOW
from tests.baselines.signals.test_programs import played
from tests.scenarios.sumo.helpers import quietly
from tests.sim.streets.helpers import CONFIGS, trip

COLOURS = dict.fromkeys("Ggs", GREEN) | {"y": YELLOW, "r": RED}
ACTUATED = '<phase duration="20" minDur="{}" maxDur="40" state="{}"/><phase duration="3" state="{}"/>'
TWO_GREENS = ACTUATED.format(6, "GGGgrrrr" * 2, "yyyyrrrr" * 2) + ACTUATED.format(9, "rrrrGGGg" * 2, "rrrryyyy" * 2)
RINGS = "".join(
    f'<phase duration="99" minDur="5" maxDur="{longest}" vehext="2" yellow="3" red="2" name="{name}" '
    f'state="{("rrrr" * arm + "GGGg").ljust(16, "r")}"/>'
    for name, arm, longest in ((2, 0, 30), (6, 2, 30), (4, 1, 20), (8, 3, 20))
)


def parameters(**values):
    values = {"ring1": "0,2,0,4", "ring2": "0,6,0,8", "barrier2Phases": "2,6", "barrierPhases": "4,8"} | values
    return "".join(f'<param key="{key.replace("_", "-")}" value="{value}"/>' for key, value in values.items())


@pytest.mark.parametrize("name", CONFIGS)
def test_each_small_case_takes_as_long_as_in_sumo(name):
    assert compare(CONFIGS[name], episodes=8).holds  # In a jam, drivers' own gaps move one episode's time by a fifth.


@pytest.mark.parametrize("make", [generated, from_netgenerate])
def test_made_up_roads_have_no_incident_and_take_about_as_long_as_in_sumo(make, tmp_path_factory):
    results = [compare(make(seed, tmp_path_factory.mktemp("road"))) for seed in range(4)]
    assert not any(each.incidents for each in results)
    assert 0.85 < np.median([each.travel_time / each.quicker.travel_time for each in results]) < 1.15


@pytest.mark.parametrize(
    ("kind", "offset", "body"),
    [
        ("static", "-7", TWO_GREENS),
        ("static", "0:00:31", TWO_GREENS.replace('state="yyyy', 'next="0" state="yyyy')),
        ("static", "begin", TWO_GREENS),
        ("actuated", "0", TWO_GREENS),
        ("actuated", "11", TWO_GREENS),
        ("delay_based", "0", TWO_GREENS),
        ("NEMA", "0", RINGS + parameters()),
        ("NEMA", "0", RINGS + parameters(minRecall="2,6")),
        ("NEMA", "0", RINGS + parameters(maxRecall="2,6,4,8")),
        ("NEMA", "13", RINGS + parameters(coordinate_mode="true", total_cycle_length=60)),
    ],
    ids=lambda value: value[:12],
)
def test_on_an_empty_road_a_program_shows_what_it_does_in_sumo(kind, offset, body, tmp_path):
    shutil.copy(CONFIGS["nema"].with_suffix(".net.xml"), tmp_path / "net.xml")
    (tmp_path / "routes.xml").write_text(f"<routes>{trip('eo', 'eo', 50)}{trip('eo', 'eo', 260)}</routes>")
    (tmp_path / "program.xml").write_text(
        f'<additional><tlLogic id="c" programID="mine" type="{kind}" offset="{offset}">{body}</tlLogic>'
        '<timedEvent type="SaveTLSStates" source="c" dest="states.xml"/></additional>'
    )
    files = '<net-file value="net.xml"/><route-files value="routes.xml"/><additional-files value="program.xml"/>'
    (config := tmp_path / "run.sumocfg").write_text(f'<configuration>{files}<begin value="50"/></configuration>')
    run_sumo(config)
    run = played("signal-typical", scenario := quietly(str(config)))
    states = {
        float(each.get("time")): each.get("state") for each in ElementTree.parse(tmp_path / "states.xml").getroot()
    }
    first = 130 if "coordinate" in body else 50  # SUMO takes a cycle to bring a coordinated program into step.
    for time in range(first, 260):
        shown = run.lights[np.searchsorted(run.light_times, time - clock_offset(scenario), "right") - 1]
        assert shown.tolist() == [COLOURS[letter] for letter in states[time]], time
