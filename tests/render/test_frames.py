import math

import numpy as np
import pytest
from PIL import ImageColor

from cav_env import Scenario, make_policy
from cav_env.intersections_v1 import parallel_env
from cav_env.render import colours
from cav_env.render.corridor_map import CorridorMap
from cav_env.render.frames import Stage
from cav_env.render.snapshots import Figure, Snapshot, take_snapshot
from cav_env.world.geometry import point_on
from tests.helpers import assert_same, listed, steps

CELL_CENTRES = {1: (-7.5, 7.5), 2: (7.5, 7.5), 3: (-7.5, -7.5), 4: (7.5, -7.5)}
CELL_CENTRES |= {cell + 4: (x + 130, y) for cell, (x, y) in CELL_CENTRES.items()}


@pytest.mark.parametrize("path", Scenario().road.paths, ids=lambda path: f"{path.origin}-{path.destination}")
def test_a_course_is_continuous_and_runs_through_its_cells(path):
    legs = Scenario().path_table.legs_of(Scenario().road.path_index(*path[:2]))
    points = [point_on(legs, position) for position in np.arange(0, path.length, 1.0)]
    assert max(map(math.dist, points, points[1:])) < 1.001
    for zone, start in zip(path.zones, path.starts, strict=False):
        if zone in CELL_CENTRES:
            assert math.dist(point_on(legs, start + 7.5), CELL_CENTRES[zone]) < 3.2


def test_an_eastbound_vehicle_is_drawn_moving_right_in_the_lower_lane():
    env = parallel_env(listed((0, "EB", "EB", 15)), render_mode="rgb_array")
    env.reset()
    frames = []
    for step in range(41):
        env.step({"vehicle_0": [0.0]})
        if step % 20 == 0:
            frames.append(env.render()[40:])  # below the clock
    background = np.median(frames, axis=0)
    places = [np.argwhere((frame != background).any(axis=2)).mean(axis=0) for frame in frames]
    assert places[0][1] < places[1][1] < places[2][1]
    assert all(row + 40 > 688 / 2 for row, _ in places)


def pixels_of(frame, colour):
    """Rows and columns, between the heading and the legend."""
    return np.argwhere((np.asarray(frame)[24:-24] == ImageColor.getrgb(colour)).all(axis=2)) + np.array([24, 0])


ROADS = [((), 300), ((15.0, 10_000.0, 96.0), 10_000.0), ((100.0,) * 8, 40.0), ((400.0,) * 31, 300)]


@pytest.mark.parametrize(("links", "approach"), ROADS, ids=["1 junction", "4 junctions", "9 junctions", "32 junctions"])
def test_any_corridor_fits_a_screen_and_shows_vehicles_on_its_roads(links, approach):
    brisk = {"min_acceleration": -9.0, "max_acceleration": 9.0, "headway": 2.0}
    scenario = Scenario(road={"link_length": links, "approach_length": approach}, limits=brisk)
    road = scenario.road
    stage, road_map, nobody = Stage(scenario), CorridorMap(scenario), np.zeros(len(road.ends), int)
    assert stage.size[0] <= 1920
    assert stage.size[1] <= 1920
    empty = np.asarray(stage.draw(Snapshot(0.0, [], nobody)))
    for origin, destination in (("EB", "EB"), ("NB1", "WB"), (f"SB{road.junctions}", "SB1")):
        index = road.path_index(origin, destination)
        length = road.paths[index].length
        places = [road_map.on_path(index, position) for position in np.arange(0.0, length, 2.0)]
        assert 0 < min(map(math.dist, places, places[1:])) <= max(map(math.dist, places, places[1:])) < 2.001
        for position in np.linspace(0.1, 0.9, 4) * length:
            frame = stage.draw(Snapshot(0.0, [Figure(0, index, position, 25.0, False, False)], nobody))
            body = pixels_of(frame, colours.SPEEDS[-1])
            assert len(body) >= 6
            assert (empty[tuple(body.T)] != ImageColor.getrgb(colours.GROUND)).any(axis=1).mean() > 0.5


@pytest.mark.parametrize(
    ("due", "info", "colour"), [(1.2, "collision", colours.COLLISION), (2.35, "headway_breach", colours.BREACH)]
)
def test_an_incident_is_marked_when_it_happens(due, info, colour):
    env = parallel_env(listed((0, "EB", "EB", 15), (due, "NB1", "NB1", 15)), render_mode="rgb_array")
    env.reset()
    happened = False
    while not happened:
        before = env.render()
        happened = env.step(dict.fromkeys(env.agents, np.ones(1)))[-1]["vehicle_0"][info]
    assert len(pixels_of(before, colour)) == 0 < len(pixels_of(env.render(), colour))


def lit(frame):
    return [len(pixels_of(frame, colour)) > 0 for colour in colours.LIGHTS]


def test_lights_show_while_they_are_on():
    env = parallel_env("light", render_mode="rgb_array", lights=True)
    signals = make_policy("signal-cav", env)
    observations, _ = env.reset(seed=0)
    first = env.render()
    assert lit(first)[2]
    seen = set()
    for step in range(120):
        observations = env.step(signals(observations))[0]
        if step % 6 == 0:
            frame, lights = env.render(), take_snapshot(env.view, 0).lights
            # Just past the eastbound and the northbound stop line of the first junction.
            for heading, (row, column) in enumerate([(352, 284), (382, 331)]):
                if tuple(frame[row, column]) == ImageColor.getrgb(colours.LIGHTS[lights[0, heading]]):
                    seen.add((heading, int(lights[0, heading])))
                else:
                    assert tuple(frame[row, column]) not in map(ImageColor.getrgb, colours.LIGHTS)
    assert len(seen) == 6
    env = parallel_env("light", render_mode="rgb_array")
    env.reset(seed=0)
    assert not any(lit(env.render()))


def test_rendering_does_not_disturb_actuated_signals():
    plain, drawn = (parallel_env("all-paths-15", rules="human-typical", render_mode="rgb_array") for _ in range(2))
    policy = make_policy("signal-actuated", drawn)

    def rendering(observations):
        drawn.render()
        return policy(observations)

    assert_same(steps(plain, make_policy("signal-actuated", plain), seed=0), steps(drawn, rendering, seed=0))
