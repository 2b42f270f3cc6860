import collections
import itertools

import gymnasium
import numpy as np
import pytest

import cav_env
from benchmarks.shield_sweep import OTHER_SETTINGS, RECKLESS
from benchmarks.takeover import OUTCOMES, takeovers
from cav_env import Scenario
from cav_env.control.experts import choose_planner
from cav_env.envs.batch import new_batch
from cav_env.intersections_v1 import env as aec_env
from cav_env.intersections_v1 import parallel_env, vector_env
from cav_env.scoring.report import is_clean
from cav_env.sim.arrays import EXITED
from tests.helpers import assert_same, constant, listed, record, steps, trips_of
from tests.judge import judge


@pytest.mark.parametrize("scenario", ["heavy", "four-paths-1200"])
def test_from_ordinary_entries_it_is_exactly_the_papers_expert(scenario):
    env = vector_env(scenario, num_worlds=8)
    expert, papers = cav_env.make_policy("expert", env), choose_planner(env.view, keeps_plans=True)
    observations, _ = env.reset(seed=0)
    for _ in range(400):
        actions = expert(observations)
        assert_same(actions[..., 0], papers())
        observations = env.step(actions)[0]


def test_takeovers_end_clean_unless_it_is_too_late():
    outcomes, flagged, trips = takeovers(60)
    counts = collections.Counter(outcomes)
    assert counts["clean"] >= 20
    assert counts["neither"] <= 3
    assert is_clean(trips).mean() > 0.96
    assert flagged[np.isin(outcomes, OUTCOMES[2:])].all()
    assert flagged[np.array(outcomes) == "clean"].mean() < 0.1


@pytest.mark.parametrize("scenario", ["medium", "heavy"])
def test_it_stays_clean_under_a_small_noise(scenario):
    assert judge(record("expert", scenario, actuation_noise=0.1)[1]).clean
    assert is_clean(trips_of("expert", scenario, 10, actuation_noise=0.1)).all()


def test_a_margin_widens_the_headway():
    made = cav_env.make_policy("expert", parallel_env(), margin=0.3)
    scenario = listed((0, "EB", "EB", 15), (1, "NB1", "NB1", 15))
    assert judge(record(made, scenario)[1]).least_headway == pytest.approx(1.8, abs=0.01)
    assert judge(record(made, scenario, actuation_noise=0.05)[1]).least_headway > 1.75
    with pytest.raises(ValueError, match="margin is added to the headway"):
        cav_env.make_policy("expert", parallel_env(), margin=-0.1)


def test_a_lone_vehicle_that_stands_anywhere_leaves_as_soon_as_it_can():
    def delay(braking_from, rescuer):
        env = parallel_env(listed((0, "EB", "NB2", 15)))
        rescue, clock = cav_env.make_policy(rescuer, env), itertools.count(-braking_from)
        history = steps(env, lambda seen: (constant(env, -1.0) if 0 <= next(clock) < 50 else rescue)(seen), seed=0)
        return sum(infos["vehicle_0"]["delay"] for *_, infos in history)

    for braking_from in range(0, 50, 7):
        assert delay(braking_from, "expert") == pytest.approx(delay(braking_from, "full-throttle"), abs=0.1)


@pytest.mark.parametrize("scenario", [Scenario("all-paths-30"), *OTHER_SETTINGS], ids=repr)
def test_it_labels_any_state_without_disturbing_the_episode(scenario):
    for driver in RECKLESS:
        env, undisturbed = (vector_env(scenario, num_worlds=2) for _ in range(2))
        expert, drive = cav_env.make_policy("expert", env), cav_env.make_policy(driver, env)
        (observations, _), _ = env.reset(seed=0), undisturbed.reset(seed=0)
        for _ in range(round(70 / scenario.step_length)):
            labels = expert(observations)
            assert (np.abs(labels) <= 1).all()
            assert_same(expert(observations), labels)
            actions = drive(observations)
            observations = env.step(actions)[0]
            assert np.array_equal(observations, undisturbed.step(actions)[0])


def test_it_does_as_little_harm_as_the_best_manoeuvre_and_flags_the_rest():
    """Two vehicles head for one cell at full throttle. The best that they can do is for the second to brake."""

    def harm(rescued_at, by_expert):
        env = parallel_env(listed((0, "EB", "EB", 15), (1.9, "NB1", "NB1", 15)))
        expert, clock, flagged = cav_env.make_policy("expert", env), itertools.count(), set()

        def drive(observations):
            step, actions = next(clock), constant(env, 1.0)(observations)
            if step >= rescued_at and by_expert:
                actions = expert(observations)
                flagged.update(agent for agent, flag in expert.flagged.items() if flag)
            elif rescued_at <= step < 38:
                actions["vehicle_1"] = [-1.0]
            return actions

        infos = [info for *_, infos in steps(env, drive, seed=0) for info in infos.values()]
        worst = max(2 * info["collision"] or info["headway_breach"] for info in infos)
        assert bool(flagged) == (by_expert and worst > 0)
        return worst

    by_expert, at_best = ([harm(step, by_expert) for step in range(14, 22)] for by_expert in (True, False))
    assert by_expert == at_best
    assert set(by_expert) == {0, 1, 2}


def test_vehicles_that_enter_too_fast_for_the_papers_plans_cross_more_slowly():
    scenario = listed(*((0.0, origin, origin, 22.0) for origin in Scenario().road.ends), (1.6, "EB", "NB1", 22.0))
    assert judge(record("expert", scenario)[1]).clean


def test_it_fits_a_lone_learner_in_among_experts_who_do_not_react():
    env = gymnasium.make("cav_env/Intersections-v1", scenario="medium")
    expert, clean = cav_env.make_policy("expert", env), 0
    for seed in range(20):
        (observation, _), done, step, incidents = env.reset(seed=seed), False, 0, 0
        while not done:
            label = expert(observation)
            observation, _, done, _, info = env.step(np.array([-0.5], np.float32) if step < 2 else label)
            step, incidents = step + 1, incidents + info["headway_breach"] + info["gap_breach"] + info["collision"]
        clean += incidents == 0
    assert clean >= 17


@pytest.mark.parametrize("policy", ["expert", "replan", "fifo"])
@pytest.mark.parametrize("make", [parallel_env, vector_env])
def test_old_observations_are_an_error(make, policy):
    env = make("medium")
    act, (old, _) = cav_env.make_policy(policy, env), env.reset(seed=0)
    new = env.step(act(old))[0]
    with pytest.raises(ValueError, match="not its latest observations"):
        act(old)
    copied = {agent: row.tolist() for agent, row in new.items()} if isinstance(new, dict) else new.astype(float)
    assert_same(act(copied), act(new))
    assert_same(act(None), act(new))


def test_old_observations_are_an_error_one_agent_at_a_time_too():
    single, aec = gymnasium.make("cav_env/Intersections-v1"), aec_env()
    aec.reset(seed=0)
    for env, old in ((single, single.reset(seed=0)[0]), (aec, aec.last()[0])):
        expert = cav_env.make_policy("expert", env)
        env.step(expert(old))
        with pytest.raises(ValueError, match="not its latest observations"):
            expert(old)


def test_the_plan_is_observed_only_on_request_and_comes_true():
    env, plain = (parallel_env("all-paths-15", observation="basic", observe_plan=each) for each in (True, False))
    history = steps(env, cav_env.make_policy("expert", env), seed=0)
    count, names = len(plain.feature_names), env.feature_names
    for (observations, *_), (without, *_) in zip(
        history, steps(plain, cav_env.make_policy("expert", plain), seed=0), strict=True
    ):
        assert_same({agent: row[:count] for agent, row in observations.items()}, without)
        assert all(env.observation_space(agent).contains(row) for agent, row in observations.items())
    verdict = judge(record("expert", "all-paths-15")[1])
    for vehicle, row in enumerate(record("expert", "all-paths-15")[0]):
        first = next(each[0][f"vehicle_{vehicle}"] for each in history if f"vehicle_{vehicle}" in each[0])
        exit_in = 120 * first[names.index("plan_time_0") :].max()
        assert np.ceil(2 * row["entered"]) / 2 + exit_in == pytest.approx(verdict.exit_times[vehicle], abs=0.02)
        assert -0.001 < 10 * first[names.index("plan_slack")] < row["delay"] + 0.05


def test_a_truncated_vehicle_still_sees_its_plan():
    env = parallel_env("medium", observation="basic", observe_plan=True, max_cycles=20)
    before, last = (each[0]["vehicle_0"] for each in steps(env, cav_env.make_policy("expert", env), seed=0)[-2:])
    feature = env.feature_names.index("plan_time_0")
    assert 120 * last[feature] == pytest.approx(120 * before[feature] - 0.5, abs=1e-3)


@pytest.mark.parametrize(("policy", "scenario"), [("expert:margin=0.5", "heavy"), ("expert", "four-paths-1200")])
def test_long_queues_do_not_crash_under_noise(policy, scenario):
    trips = trips_of(policy, scenario, 30, actuation_noise=0.1)
    assert (trips["outcome"] == EXITED).all()
    assert is_clean(trips).mean() > 0.998


# The last two have an incident if the entry rule alone keeps a reserve; the others have one if nobody does.
@pytest.mark.parametrize("episode", [13, 87, 123, 136, 173, 216, 445, 330, 384])
def test_it_keeps_a_reserve_against_noise_in_long_queues(episode):
    assert judge(record("expert", "four-paths-1200", episode=episode, actuation_noise=0.1)[1]).clean


@pytest.mark.parametrize(("noise", "brake"), [(0.0, 1.0), (0.1, 0.7), (0.5, 0.4)])
def test_only_under_noise_are_vehicles_let_in_with_braking_to_spare(noise, brake):
    env = new_batch(listed((0, "EB", "EB", 6), (4, "EB", "EB", 15)), 1, actuation_noise=noise)
    env.reset(seed=0)
    for _ in range(8):
        env.step(np.zeros((1, env.slots, 1)))
    leader, entrant = env.view.traffic().vehicles[0, :2]
    stops = [each["position"] + each["speed"] ** 2 / (2 * brake) for each in (leader, entrant)]
    assert stops[0] - stops[1] == pytest.approx(5 + 0.2 * entrant["speed"])
