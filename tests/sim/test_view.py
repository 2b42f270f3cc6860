import copy
from xml.etree import ElementTree

import gymnasium
import numpy as np
import pytest
import shapely

import cav_env
from cav_env import intersections_v1
from cav_env.scenarios.scenario import clock_offset
from tests.helpers import cli

ROADS = ["light", "crossing", "roundabout", "arterial"]


def views_of(scenario, steps=10_000, **options):
    env = intersections_v1.vector_env(scenario, **options)
    expert = cav_env.make_policy("expert", env)
    observations, info = env.reset(seed=0)
    for _ in range(steps):
        yield env.view, info
        observations, *_, info = env.step(expert(observations))
        if info["episode_over"].any():
            return


@pytest.mark.parametrize("road", ROADS)
def test_the_view_agrees_with_the_floating_car_data(road, tmp_path):
    assert cli("run", "--scenario", road, "--policy", "expert", "--fcd", tmp_path / "fcd.xml")[0] == 0
    offset = clock_offset(cav_env.Scenario(road))
    written = {float(step.get("time")) - offset: step for step in ElementTree.parse(tmp_path / "fcd.xml").getroot()}
    compared = 0
    for view, _ in views_of(road):
        vehicles = view.vehicles[view.vehicles.present]
        for row in written.pop(view.time[0], ()):
            (vehicle,) = vehicles[vehicles.id == int(row.get("id"))]
            for field in ("x", "y", "speed"):
                assert vehicle[field] == pytest.approx(float(row.get(field)), abs=2e-3)
            turned = np.radians(90.0 - float(row.get("angle"))) - vehicle.heading
            assert np.cos(turned) > np.cos(1e-3)
            compared += 1
    assert compared > 1000
    assert not written


@pytest.mark.parametrize("road", ROADS)
def test_every_vehicle_is_on_its_paths_line_and_on_a_lane_or_in_a_junction(road):
    the_map = cav_env.Scenario(road).map
    lanes = shapely.union_all([shapely.LineString(lane.line) for lane in the_map.lanes.values()])
    junctions = shapely.union_all([shapely.MultiPoint(each).convex_hull for each in the_map.junctions.values()])
    on_lanes = 0
    for view, _ in views_of(road, 200):
        for vehicle in view.vehicles[view.vehicles.present]:
            path, place = view.map.paths[vehicle.path], shapely.Point(vehicle.x, vehicle.y)
            along = [np.interp(vehicle.position, path.positions, axis) for axis in path.line.T]
            assert along == pytest.approx([vehicle.x, vehicle.y])
            if road == "light":
                inside = ((path.junctions[:, 0] <= vehicle.position) & (vehicle.position < path.junctions[:, 1])).any()
                assert place.distance(junctions if inside else lanes) < 1e-6
            on_lanes += place.distance(lanes) < 1e-6
    assert on_lanes > 100


@pytest.mark.parametrize("road", ["medium", "crossing", "roundabout"])
def test_paths_that_cross_on_the_map_have_a_conflict_in_common(road):
    paths, crossings = list(cav_env.Scenario(road).map.paths.values()), 0
    for one in paths:
        for other in paths:
            lines = [shapely.LineString(each.line) for each in (one, other)]
            if lines[0].intersection(lines[1]).geom_type == "Point" and lines[0].crosses(lines[1]):
                others = {(each.zone, 1 - each.side) for each in other.conflicts}
                assert any((each.zone, each.side) in others for each in one.conflicts)
                crossings += 1
    assert crossings or road == "roundabout"


def test_the_acceleration_is_that_of_the_last_step():
    history = [view.vehicles[0, 0] for view, _ in views_of("light", 40)]
    speeds, accelerations = np.array([(each.speed, each.acceleration) for each in history]).T
    assert accelerations.any()
    assert np.diff(speeds) / 0.5 == pytest.approx(accelerations[1:])


def test_the_lights_stand_at_the_ends_of_their_lanes():
    for road, count in (("light", 8), ("arterial", None)):
        the_map = cav_env.Scenario(road).map
        assert the_map.lights
        assert count in (None, len(the_map.lights))
        for light in the_map.lights:
            assert light.junction in the_map.junctions
            assert the_map.lanes[light.lane].line[-1].tolist() == pytest.approx([light.x, light.y])


def test_the_view_shows_humans_and_agents_in_their_slots():
    for view, info in views_of("urban", 150, automated_share=0.5, num_worlds=3):
        vehicles = view.vehicles
        assert np.array_equal(vehicles.present & ~vehicles.human, info["active"])
        assert np.array_equal(vehicles.id[vehicles.present], info["vehicle_id"][vehicles.present])
        assert (vehicles.id[~vehicles.present] == -1).all()
    assert vehicles.human.any()


@pytest.mark.parametrize(
    "make",
    [
        intersections_v1.parallel_env,
        intersections_v1.env,
        intersections_v1.vector_env,
        intersections_v1.sb3_env,
        lambda scenario: gymnasium.make("cav_env/Intersections-v1", scenario=scenario).unwrapped,
    ],
)
@pytest.mark.parametrize("scenario", ["light", ["light"]])
def test_every_interface_has_a_view_that_follows_it_and_cannot_be_changed(make, scenario):
    env = make(scenario)
    view = env.view
    assert not view.vehicles.present.any()
    env.reset()
    assert view.vehicles.shape == view.shape == (len(view.time), env.slots)
    assert view.vehicles.present.any()
    assert np.array_equal(copy.deepcopy(env).view.vehicles, view.vehicles)
    path = next(iter(view.map.paths.values()))
    for array in (view.time, view.vehicles["x"], path.line, path.conflicts["start"], view.map.junctions["1"]):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
