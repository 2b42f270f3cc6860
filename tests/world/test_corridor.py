import itertools

import pytest

from cav_env import Scenario
from cav_env.world.corridor import Corridor
from cav_env.world.legs import CELL


@pytest.mark.parametrize(
    ("origin", "destination", "zones"),
    [
        ("EB", "EB", (10, 3, 4, 13, 7, 8, 19)),
        ("NB1", "EB", (12, 4, 13, 7, 8, 19)),
        ("SB2", "SB2", (22, 5, 7, 17)),
        ("NB2", "WB", (18, 8, 6, 5, 14, 2, 1, 9)),
        ("SB1", "NB2", (16, 1, 3, 4, 13, 7, 8, 6, 21)),
        ("WB", "NB1", (20, 6, 5, 14, 2, 15)),
        ("EB", "SB1", (10, 3, 11)),
    ],
)
def test_paths_have_the_papers_zones(origin, destination, zones):
    road = Corridor()
    assert road.paths[road.path_index(origin, destination)].zones == zones


def test_the_papers_road_has_22_zones_and_30_paths():
    road = Corridor()
    lengths = {number: zone.length for number, zone in road.zones.items()}
    assert lengths == {number: 15 if number <= 8 else 100 if number in (13, 14) else 300 for number in range(1, 23)}
    assert len({path.zones for path in road.paths}) == 30


@pytest.mark.parametrize("junctions", [1, 2, 3, 7])
def test_every_cell_has_two_ways_in_and_every_road_at_most_one(junctions):
    road = Scenario(road={"junctions": junctions}).road
    ways_in = {zone: set() for zone in road.zones}
    for path in road.paths:
        for before, zone in itertools.pairwise((None, *path.zones)):
            ways_in[zone].add(before)
    assert {zone: len(ways) for zone, ways in ways_in.items()} == {
        number: 2 if zone.kind == CELL else 1 for number, zone in road.zones.items()
    }
    assert len(road.paths) == (2 * junctions + 2) * (2 * junctions + 1)
