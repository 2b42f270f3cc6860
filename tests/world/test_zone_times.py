import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cav_env.world.corridor import Corridor
from cav_env.world.limits import Limits
from cav_env.world.zone_times import deadline, release_time

LIMITS = Limits()


@pytest.mark.parametrize(
    ("length", "shortest", "longest"), [(15, 0.98387, 1.01725), (100, 6.05551, 7.63932), (300, 15.82576, 40.0)]
)
def test_release_times_and_deadlines_at_the_merge_speed(length, shortest, longest):
    assert release_time(length, 15, 15, LIMITS) == pytest.approx(shortest, abs=5e-6)
    assert deadline(length, 15, 15, 5, LIMITS) == pytest.approx(longest, abs=5e-6)


@pytest.mark.parametrize(
    ("ends", "free_flow"),
    [(("SB2", "SB2"), 33.80), (("NB1", "EB"), 40.84), (("EB", "EB"), 41.82), (("NB2", "WB"), 42.80)],
)
def test_free_flow_on_the_four_paths(ends, free_flow):
    road = Corridor()
    lengths = [road.zones[zone].length for zone in road.paths[road.path_index(*ends)].zones]
    total = release_time(lengths[0], 14.5, 15, LIMITS) + sum(release_time(each, 15, 15, LIMITS) for each in lengths[1:])
    assert total == pytest.approx(free_flow, abs=0.005)


def test_a_vehicle_that_may_stop_has_a_deadline_only_if_it_lacks_the_room():
    assert deadline(226, 15, 15, 0, LIMITS) == math.inf
    assert deadline(224, 15, 15, 0, LIMITS) == pytest.approx(28)


@given(st.floats(210, 900), st.floats(6, 20), st.floats(6, 20), st.floats(1, 3), st.floats(1, 3))
def test_they_equal_the_integral_of_the_extreme_speed_profiles(length, entry, leave, push, brake):
    limits = Limits(max_acceleration=push, min_acceleration=-brake)
    places = [(piece + 0.5) * length / 4000 for piece in range(4000)]
    fastest = [min(entry**2 + 2 * push * x, leave**2 + 2 * brake * (length - x), 25**2) for x in places]
    slowest = [max(entry**2 - 2 * brake * x, leave**2 - 2 * push * (length - x), 5**2) for x in places]
    shortest, longest = (sum(squared**-0.5 for squared in profile) * length / 4000 for profile in (fastest, slowest))
    assert release_time(length, entry, leave, limits) == pytest.approx(shortest, rel=1e-5)
    assert deadline(length, entry, leave, 5, limits) == pytest.approx(longest, rel=1e-5)
