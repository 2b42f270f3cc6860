"""Runs, judged by their floating-car data alone."""

import subprocess
import sys
from xml.etree import ElementTree

import pytest

from benchmarks.roads.fcd_check import check_fcd
from benchmarks.roads.networks import checked, network_file, played, routes_driven, unscored_overlaps
from tests.helpers import ROOT
from tests.on_networks.helpers import ROADS, on, trips_on


@pytest.mark.parametrize("road", ROADS)
@pytest.mark.parametrize("driver", ["expert", "shielded random"])
def test_no_vehicle_overlaps_another_leaves_its_route_or_jumps(road, driver, tmp_path):
    run = played(on(road), driver, seed=0)
    findings = checked(run, tmp_path)
    assert (findings.faults, findings.vehicles, run.incidents) == ((0, 0, 0), set(run.names), [])


@pytest.mark.parametrize("road", ["crossing", "roundabout", "arterial", "five-arms", "short-edge", "lane-change"])
def test_under_full_throttle_every_overlap_is_a_collision_in_the_score(road, tmp_path):
    run = played(on(road, {"vehicles": 50, "rate": 2.0}, step_length=0.2), "full-throttle", seed=0)
    findings = checked(run, tmp_path)
    assert any(incident.kind == "collision" for incident in run.incidents)
    assert (unscored_overlaps(run, findings), findings.off_route, findings.jumps) == (set(), [], [])


@pytest.fixture
def doctored(tmp_path):
    """Checks a clean run of vehicle 0 going east and 1 going north, after a change to 0's element at 5 s."""
    run = played(trips_on("crossing", (0, "west_in", "east_out"), (1, "south_in", "north_out")), "expert")
    assert checked(run, tmp_path).faults == (0, 0, 0)

    def check(change, **routes):
        tree = ElementTree.parse(tmp_path / "fcd.xml")
        step = tree.find("timestep[@time='5.0']")
        change(step, step.find("vehicle[@id='0']"), step.find("vehicle[@id='1']"))
        tree.write(tmp_path / "doctored.xml")
        network = network_file(run.scenario, tmp_path)
        findings = check_fcd(tmp_path / "doctored.xml", network, routes_driven(run) | routes, 0.5)
        return findings, unscored_overlaps(run, findings)

    return check


def placed(vehicle, base, east=0.0, north=0.0):
    for axis, shift in (("x", east), ("y", north)):
        vehicle.set(axis, str(float(base.get(axis)) + shift))


@pytest.mark.parametrize(
    ("east", "north", "overlaps"),
    [(-0.85, -2, True), (-0.95, -2, False), (5.85, -2, True), (5.95, -2, False), (2, -5.85, True), (2, -5.95, False)],
)
def test_the_check_finds_an_overlap_of_five_centimetres(doctored, east, north, overlaps):
    findings, unscored = doctored(lambda _, vehicle, other: placed(vehicle, other, east, north))
    assert (findings.overlaps, unscored) == (([(5.0, "0", "1")], {frozenset("01")}) if overlaps else ([], set()))


@pytest.mark.parametrize(("size", "east", "north"), [({"length": "12"}, 12.85, -2), ({"width": "2.5"}, 2, 1.2)])
def test_the_check_goes_by_each_vehicles_own_size(doctored, size, east, north):
    for changes in ({}, size):

        def change(_, vehicle, other, changes=changes):
            placed(vehicle, other, east, north)
            vehicle.attrib.update(changes)

        assert len(doctored(change)[0].overlaps) == len(changes)


def test_the_check_finds_a_vehicle_off_its_lane_or_on_another_route(doctored):
    assert doctored(lambda _, vehicle, __: placed(vehicle, vehicle, north=0.2))[0].off_route == [(5.0, "0")]
    findings, _ = doctored(lambda *_: None, **{"1": ["south_in", "east_out"]})
    assert {name for _, name in findings.off_route} == {"1"}


def test_the_check_finds_a_jump_and_a_missing_step(doctored):
    assert doctored(lambda _, vehicle, __: placed(vehicle, vehicle, east=0.1))[0].jumps == [(5.0, "0")]
    assert doctored(lambda step, vehicle, _: step.remove(vehicle))[0].jumps == [(5.5, "0")]


def test_the_check_imports_nothing_of_the_simulator():
    code = "import sys, benchmarks.roads.fcd_check; assert 'cav_env' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)
