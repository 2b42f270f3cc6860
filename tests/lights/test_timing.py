"""The corridor's own timing."""

import numpy as np
import pytest

from cav_env import Scenario
from cav_env.scenarios.light_timing import light_timing
from cav_env.scenarios.shares import with_share
from tests.lights.helpers import STREET, driven


def flowing(junctions=1, **per_hour):
    flows = [{"origin": arm, "destination": arm, "per_hour": flow} for arm, flow in per_hour.items()]
    return Scenario("urban", road={"junctions": junctions}, demand={"flows": flows, "duration": 500})


def test_the_cycle_and_the_greens_are_websters():
    timing = light_timing(flowing(EB=720, WB=200, NB1=360))  # The flow ratios are 0.4 and 0.2.
    assert timing.cycle == pytest.approx((1.5 * 10 + 5) / (1 - 0.6), abs=3)
    assert timing.main_greens[0] / timing.side_greens[0] == pytest.approx(2, abs=0.2)


def test_a_short_burst_gets_no_longer_a_cycle_than_serves_it_all():
    burst, lasting = (Scenario("urban", demand={"vehicles": count, "rate": 2.0}) for count in (20, 400))
    assert light_timing(burst).cycle < 10 + 2 * 20 < light_timing(lasting).cycle


@pytest.mark.parametrize(("arm", "direction"), [("EB", 1), ("WB", -1)])
def test_the_green_wave_runs_with_the_traffic(arm, direction):
    timing = light_timing(flowing(3, **{arm: 700, "NB1": 300}))
    assert timing.offsets == tuple(direction * 10 * junction % timing.cycle for junction in range(3))  # 130 m, 13 m/s


@pytest.mark.parametrize("name", ["urban", "light"])
def test_at_the_merge_speed_a_yellow_can_be_either_stopped_for_or_passed(name):
    scenario = Scenario(name)
    speed, brake = scenario.limits.merge_speed, -scenario.limits.min_acceleration
    assert speed * light_timing(scenario).yellow > speed * scenario.step_length + speed**2 / (2 * brake)


def test_every_share_and_policy_meets_the_same_lights():
    def shown(share, policy, **options):
        played = driven(with_share(STREET, share), 70, policy, lights=True, **options)
        return np.array([env.view.light_states["red"][0] for env, _, _ in played])

    people = shown(0, "human")
    assert 0.3 < people.mean() < 0.7
    for reds in (shown(0.5, "expert"), shown(1, "signal-cav"), shown(1, "signal-typical", rules="human-typical")):
        np.testing.assert_array_equal(reds, people)
