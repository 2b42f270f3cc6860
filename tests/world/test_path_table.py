import math

import numpy as np
import pytest

from cav_env import Scenario
from cav_env.world.geometry import point_on
from cav_env.world.legs import CELL, NO_LANE, OUTSIDE
from tests.helpers import listed


@pytest.mark.parametrize("junctions", [1, 2, 5])
def test_the_table_agrees_with_the_paths_and_with_the_map(junctions):
    scenario = Scenario(road={"junctions": junctions})
    road, network, lanes = scenario.road, scenario.path_table, {}
    assert road.most_legs == network.leg_counts.max()
    for number, path in enumerate(road.paths):
        legs = network.legs_of(number)
        assert (legs["start"].tolist(), legs["boundary"][:-1].tolist()) == (list(path.starts), list(path.zones))
        assert legs["kind"][-1] == OUTSIDE
        for before, leg in zip((0, *path.zones), legs[:-1], strict=False):
            assert lanes.setdefault((before, leg["boundary"]), leg["lane"]) == leg["lane"]
            assert (leg["crossing_lane"] != NO_LANE) == (leg["kind"] == CELL)
            assert math.dist(point_on(legs, leg["start"] - 1e-9), (leg["x"], leg["y"])) < 1e-6
    assert len(set(lanes.values())) == len(lanes)  # a lane is a zone with the way into it
    cells = network.legs[network.legs["kind"] == CELL]
    zone_of = {lane: zone for (_, zone), lane in lanes.items()}
    assert [zone_of[lane] for lane in cells["crossing_lane"]] == cells["boundary"].tolist()
    assert np.all(cells["crossing_lane"] != cells["lane"])


def test_its_size_follows_the_paths_in_use():
    scenario = listed((0, "NB7", "NB7", 14), (1, "NB7", "NB7", 14), (2, "EB", "SB1", 14), road={"junctions": 32})
    assert len(scenario.path_table.legs) == 5 + 4
