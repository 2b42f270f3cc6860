import numpy as np
import pytest

import cav_env
from benchmarks.safety_sweep import OVERLOADS
from cav_env import Scenario
from cav_env.intersections_v1 import parallel_env
from cav_env.scenarios.scenario import NAMED_DEMANDS
from tests.helpers import assert_same, listed, record, steps
from tests.judge import judge


@pytest.mark.parametrize("policy", ["expert", "fifo"])
@pytest.mark.parametrize("scenario", [*map(Scenario, NAMED_DEMANDS), *OVERLOADS], ids=lambda scenario: scenario.name)
def test_the_trajectories_are_clean(policy, scenario):
    for episode in range(2):
        vehicles, rows = record(policy, scenario, seed=5, episode=episode)
        verdict = judge(rows)
        assert verdict.clean, verdict[:5]
        assert verdict.fastest_crossing <= 15.26
        assert verdict.hardest_acceleration <= 1
        assert verdict.exit_times == pytest.approx({row["id"]: row["exited"] for row in vehicles}, abs=1e-4)
        assert not any(row["headway_breach"] or row["gap_breach"] for row in vehicles)


def test_the_judge_sees_each_kind_of_incident():
    def alone(due, origin, speed, vehicle):
        _, rows = record(lambda rows: np.zeros((len(rows), 1)), listed((due, origin, origin, speed)))
        return [row._replace(vehicle=vehicle) for row in rows]

    assert judge(alone(0, "EB", 15, 0) + alone(2.6, "NB1", 15, 1)).clean
    assert judge(alone(0, "EB", 15, 0) + alone(2.4, "NB1", 15, 1))[:3] == (pytest.approx(1.4), np.inf, 0)
    assert judge(alone(0, "EB", 15, 0) + alone(2.2, "NB1", 15, 1)).cell_overlaps == 1
    assert judge(alone(0, "EB", 5, 0) + alone(1.1, "EB", 5, 1)).least_gap_margin == pytest.approx(-0.5)


@pytest.mark.parametrize(
    "changes",
    [
        {"step_length": 0.2},
        {"road": {"junctions": 4, "link_length": [30, 400, 100]}},
        {"road": {"approach_length": 250}},
        {"limits": {"max_acceleration": 2.0, "min_acceleration": -3.0, "max_speed": 18.0}},
        {"limits": {"max_acceleration": 2.6, "min_acceleration": -4.5}},
        {"limits": {"min_acceleration": -3.0}},
        {"step_length": 0.05},
        {"limits": {"merge_speed": 10.0, "headway": 2.1}},
    ],
    ids=str,
)
@pytest.mark.parametrize("policy", ["expert", "fifo"])
def test_they_are_clean_under_other_settings(policy, changes):
    assert cav_env.evaluate(policy, Scenario("all-paths-30", **changes), episodes=10).to_dict()["clean_share"] == 1


@pytest.mark.parametrize(
    ("name", "travel_time"), [("four-paths-400", 41.1), ("four-paths-1200", 50.6), ("heavy", 42.6)]
)
def test_the_experts_travel_time_is_that_of_an_independent_prototype(name, travel_time):
    assert cav_env.evaluate("expert", name, 150).to_dict()["mean_travel_time"] == pytest.approx(travel_time, rel=0.02)


def test_the_milp_expert_drives_the_same_episode():
    fast, milp = (record(policy, "all-paths-30")[0] for policy in ("expert", "expert-milp"))
    assert [row["exited"] for row in milp] == pytest.approx([row["exited"] for row in fast], abs=1e-4)


def test_replaying_the_experts_actions_gives_the_same_episode():
    env, recorded = parallel_env("heavy"), []
    expert = cav_env.make_policy("expert", env)

    def recording(observations):
        recorded.append(expert(observations))
        assert all(env.action_space(agent).contains(action) for agent, action in recorded[-1].items())
        return recorded[-1]

    original = steps(env, recording, seed=2)
    assert_same(steps(parallel_env("heavy"), lambda _: recorded.pop(0), seed=2), original)


def test_an_expert_made_in_mid_episode_gives_the_same_actions():
    env = parallel_env("heavy")
    expert = cav_env.make_policy("expert", env)
    observations, _ = env.reset(seed=0)
    for _ in range(100):
        observations = env.step(expert(observations))[0]
    assert_same(cav_env.make_policy("expert", env)(observations), expert(observations))


@pytest.mark.parametrize("policy", ["expert", "fifo", "centralised"])
def test_others_make_way_for_a_vehicle_that_is_too_fast_to_wait(policy):
    scenario = listed((0.1, "SB2", "SB1", 25), (5.7, "NB1", "NB1", 13), (7.1, "EB", "NB1", 25))
    assert judge(record(policy, scenario)[1]).clean


@pytest.mark.parametrize("policy", ["fifo", "centralised"])
def test_vehicles_that_are_all_too_fast_still_get_plans_and_a_warning(policy):
    scenario = listed(*((0.0, *path[:2], 25.0) for path in Scenario().road.paths))
    with pytest.warns(UserWarning, match="too fast"):
        assert cav_env.evaluate(policy, scenario, episodes=1).to_dict()["unfinished"] == 0


@pytest.mark.parametrize("policy", ["expert", "fifo"])
def test_they_are_clean_with_a_lower_merge_speed(policy):
    made = cav_env.make_policy(policy, parallel_env(), lower_merge_speed=True)
    lowered, plain = (cav_env.evaluate(each, "four-paths-1200", 30).to_dict() for each in (made, policy))
    assert lowered["clean_share"] == 1
    assert lowered["mean_travel_time"] != plain["mean_travel_time"]
    with pytest.raises(ValueError, match="did you mean 'lower_merge_speed'"):
        cav_env.make_policy(policy, parallel_env(), lower_speed=True)
