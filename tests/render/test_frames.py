import math

import numpy as np
import pytest

from cav_env import Scenario
from cav_env.intersections_v0 import parallel_env
from cav_env.render.layout import Course
from tests.helpers import listed

CELL_CENTRES = {1: (-7.5, 7.5), 2: (7.5, 7.5), 3: (-7.5, -7.5), 4: (7.5, -7.5)}
CELL_CENTRES |= {cell + 4: (x + 130, y) for cell, (x, y) in CELL_CENTRES.items()}


@pytest.mark.parametrize("path", Scenario().road.paths, ids=lambda path: f"{path.origin}-{path.destination}")
def test_a_course_is_continuous_and_runs_through_its_cells(path):
    course = Course(Scenario().road, path)
    points = [course.point(position) for position in np.arange(0, path.length, 1.0)]
    assert max(map(math.dist, points, points[1:])) < 1.001
    for zone, start in zip(path.zones, path.starts, strict=False):
        if zone in CELL_CENTRES:
            assert math.dist(course.point(start + 7.5), CELL_CENTRES[zone]) < 3.2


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
