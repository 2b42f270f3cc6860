import copy
import pickle

import gymnasium
import numpy as np
import pytest

import cav_env
from benchmarks.safety_sweep import OVERLOADS
from benchmarks.shield_sweep import OTHER_SETTINGS, RECKLESS, full_braking
from cav_env import Scenario
from cav_env.control.shield import PATIENCE
from cav_env.intersections_v1 import parallel_env, vector_env
from cav_env.scoring.report import is_clean
from tests.helpers import assert_same, constant, listed, record, steps, trips_of
from tests.judge import judge


@pytest.mark.parametrize("policy", RECKLESS)
@pytest.mark.parametrize("scenario", [*map(Scenario, ("heavy", "four-paths-1200")), OVERLOADS[3]], ids=repr)
def test_reckless_policies_have_clean_trajectories(policy, scenario):
    vehicles, rows = record(policy, scenario, shield=True)
    verdict = judge(rows)
    assert verdict.clean, verdict[:5]
    assert len(verdict.exit_times) == len(vehicles)


@pytest.mark.parametrize("policy", RECKLESS)
def test_they_are_reckless_without_it(policy):
    assert is_clean(trips_of(policy, "heavy", 2)).mean() < 0.5


@pytest.mark.parametrize("scenario", [*OTHER_SETTINGS, *OVERLOADS], ids=repr)
def test_it_holds_on_other_roads_and_under_overload(scenario):
    for policy in RECKLESS:
        assert is_clean(trips_of(policy, scenario, 2, shield=True)).all()


@pytest.mark.parametrize(("policy", "shield"), [("expert", False), ("full-throttle", True), ("random", True)])
def test_listed_vehicles_of_any_speed_get_through(policy, shield):
    chance, paths = np.random.default_rng(0), Scenario().road.paths
    for _ in range(40):
        dues = np.cumsum(chance.exponential(1.5, 20))
        scenario = listed(*((due, *paths[chance.integers(30)][:2], chance.uniform(5, 25)) for due in dues))
        assert is_clean(trips_of(policy, scenario, 1, shield=shield)).all()


def test_it_keeps_a_gap_that_spans_a_cell():
    limits = {"standstill_gap": 20, "reaction_time": 1.5, "headway": 4}
    scenario = Scenario("all-paths-30", limits=limits)
    assert is_clean(trips_of("full-throttle", scenario, 100, shield=True)).all()


def test_under_it_the_expert_flags_no_gymnasium_learner():
    env = gymnasium.make("cav_env/Intersections-v1", scenario="all-paths-30", shield=True)
    expert = cav_env.make_policy("expert", env)
    for seed in range(5):
        (observation, _), done, step = env.reset(seed=seed), False, 0
        while not done:
            label = expert(observation)
            assert not expert.flagged
            observation, _, done, _, _ = env.step(np.array([-1.0], np.float32) if step < 16 else label)
            step += 1


def test_it_holds_under_noise():
    assert is_clean(trips_of("full-throttle", "heavy", 5, shield=True, actuation_noise=0.5, position_noise=3)).all()


@pytest.mark.parametrize("scenario", ["light", "medium", "heavy", "all-paths-75", "four-paths-1200"])
def test_it_leaves_the_expert_alone(scenario):
    trips = trips_of("expert", scenario, 20, shield=True)
    assert is_clean(trips).all()
    assert trips["shielded_steps"].sum() < 0.01 * trips["steps"].sum()


@pytest.mark.parametrize("action", [1.0, 0.0, -0.05])
def test_a_lone_vehicle_drives_as_it_likes(action):
    plain, shielded = (parallel_env(listed((0, "EB", "NB2", 13)), shield=shield) for shield in (False, True))
    assert_same(steps(shielded, constant(shielded, action), seed=0), steps(plain, constant(plain, action), seed=0))


def test_an_action_is_kept_if_another_vehicle_can_give_way():
    """On entry the second books the slot just after the first. That then cruises, which is safe if both do."""
    env = parallel_env(listed((0, "EB", "EB", 15), (2.5, "NB1", "NB1", 13)), shield=True)
    history = steps(env, constant(env, 0.0), seed=0)
    assert not any(info["shielded"] for *_, infos in history for info in infos.values())


def test_it_steps_in_late_and_no_more_than_it_must():
    scenario = listed((0, "EB", "EB", 15), (1, "NB1", "NB1", 15))  # they would reach their shared cell together
    assert not is_clean(trips_of("full-throttle", scenario, 1)).any()
    env = parallel_env(scenario, shield=True)
    infos = [infos for *_, infos in steps(env, constant(env, 1.0), seed=0)[1:]]
    assert not any(each["vehicle_0"]["shielded"] for each in infos if "vehicle_0" in each)
    own = [each["vehicle_1"] for each in infos if "vehicle_1" in each][1:]
    assert [info["shielded"] for info in own[:8]] == [0] * 8
    assert all((info["applied_action"] < 1) == info["shielded"] for info in own)
    assert 1.4 < sum(info["delay"] for info in own) < 3


def test_braking_holds_nobody_up_for_ever():
    (trip,) = trips_of(full_braking, listed((0, "EB", "EB", 15)), 1, shield=True)
    assert trip["delay"] == pytest.approx(PATIENCE, abs=0.3)


# The entry rule and the time windows allow for noise, so the noisy case has one vehicle from each origin.
@pytest.mark.parametrize(
    ("scenario", "noise"), [("all-paths-30", 0.0), (listed(*((0, end, end, 15) for end in Scenario().road.ends)), 0.1)]
)
def test_the_applied_actions_replay_without_the_shield(scenario, noise):
    env = parallel_env(scenario, observation="basic", shield=True, actuation_noise=noise)
    plain = parallel_env(scenario, observation="basic")
    history = steps(env, cav_env.make_policy("random", env), seed=3)
    assert any(info["shielded"] for *_, infos in history for info in infos.values())
    applied = ({agent: [info["applied_action"]] for agent, info in infos.items()} for *_, infos in history[1:])
    assert_same([each[0] for each in steps(plain, lambda _: next(applied), seed=3)], [each[0] for each in history])


def test_results_do_not_depend_on_the_batch_or_the_threads():
    together = trips_of("random", "all-paths-15", 40, shield=True, num_threads=2)
    assert together["shielded_steps"].any()
    assert_same(together[:15].tolist(), trips_of("random", "all-paths-15", 1, shield=True).tolist())
    assert_same(together.tolist(), trips_of("random", "all-paths-15", 40, shield=True).tolist())


def test_it_survives_resets_and_copies_and_leaves_the_callers_actions_alone():
    env = vector_env("all-paths-15", num_worlds=3, shield=True)
    env.reset(seed=0)
    actions = np.ones((3, env.slots, 1), np.float32)
    for _ in range(350):
        info = env.step(actions)[4]
        assert not (info["headway_breach"] + info["gap_breach"] + info["collision"]).any()
    assert (actions == 1).all()
    for twin in (copy.deepcopy(env), pickle.loads(pickle.dumps(env))):
        original = copy.deepcopy(env)
        assert_same([twin.step(actions) for _ in range(60)], [original.step(actions) for _ in range(60)])


@pytest.mark.parametrize("action", [-1.0, 1.0])
def test_it_guards_the_gymnasium_learner(action):
    env = gymnasium.make("cav_env/Intersections-v1", scenario="heavy", shield=True)
    for seed in range(4):
        env.reset(seed=seed)
        done = False
        while not done:
            _, _, done, _, info = env.step(np.array([action], np.float32))
            assert info["headway_breach"] + info["gap_breach"] + info["collision"] + info["unfinished"] == 0


def test_it_refuses_human_drivers_and_other_values():
    with pytest.raises(ValueError, match="shield needs the standard rules"):
        parallel_env(shield=True, rules="human-gentle")
    with pytest.raises(ValueError, match="shield must be True or False"):
        parallel_env(shield="no")
