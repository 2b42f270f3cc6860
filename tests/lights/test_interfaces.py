"""`lights=True` in each interface, and what refuses it."""

import copy
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.spaces import Box

import cav_env
from cav_env import InputError, Scenario, evaluate, intersections_v1, make_policy
from cav_env.scenarios.shares import with_lights
from tests.helpers import assert_same, constant, steps, trips_of
from tests.lights.helpers import CROSSING, LIGHT_NAMES, STREET, driven


@pytest.mark.parametrize("scenario", [STREET, CROSSING], ids=lambda each: each.name)
def test_the_option_is_the_scenarios_setting_in_every_interface(scenario):
    for make in (
        intersections_v1.parallel_env,
        intersections_v1.env,
        intersections_v1.vector_env,
        intersections_v1.sb3_env,
        lambda scenario, **options: gymnasium.make("cav_env/Intersections-v1", scenario=scenario, **options).unwrapped,
    ):
        env = make(scenario, lights=True)
        env.reset()
        assert (env.lights, env.feature_names[-5:]) == (True, LIGHT_NAMES)
        assert env.view.light_states["red"].any()
        assert not make(with_lights(scenario, True), lights=False).lights


def test_a_lone_learner_can_drive_as_the_expert_does():
    env = gymnasium.make("cav_env/Intersections-v1", scenario=STREET, lights=True)
    drive, (observation, _), ended, reds = make_policy("expert", env), env.reset(seed=1), False, 0.0
    while not ended:
        observation, _, ended, _, info = env.step(drive(observation))
        reds += info["red_light"] + info["collision"]
    assert reds == 0


@pytest.mark.parametrize("scenario", [STREET, CROSSING], ids=lambda each: each.name)
@pytest.mark.parametrize(
    ("policy", "options"),
    [
        ("expert", {"message_loss": 0.3, "message_delay": 1.0}),
        ("human", {"automated_share": 0.5}),
        ("full-throttle", {"shield": True, "actuation_noise": 0.2, "automated_share": 0.5}),
    ],
)
def test_the_reds_that_full_throttle_passes_are_kept_by_planners_people_and_the_shield(scenario, policy, options):
    assert trips_of("full-throttle", scenario, 2, lights=True)["red_light"].any()
    result = evaluate(policy, scenario, 2, lights=True, **options).to_dict()
    assert (result["lights"], result["red_lights"], result["clean_share"]) == (True, 0, 1)


@pytest.mark.parametrize("scenario", [STREET, CROSSING], ids=lambda each: each.name)
def test_copies_and_threads_go_on_alike(scenario):
    options = {"lights": True, "shield": True, "automated_share": 0.5, "worlds": 3, "position_noise": 0.5}
    *_, (env, _, _) = driven(scenario, 60, "full-throttle", **options)
    *_, (threaded, _, _) = driven(scenario, 60, "full-throttle", num_threads=2, **options)
    others, actions = [threaded, copy.deepcopy(env), pickle.loads(pickle.dumps(env))], np.ones(env.action_space.shape)
    for _ in range(200):
        expected = env.step(actions)
        for other in others:
            assert_same(other.step(actions), expected)


@pytest.mark.parametrize("scenario", [STREET, CROSSING], ids=lambda each: each.name)
def test_the_teams_reward_counts_the_waits_of_humans_while_no_agent_drives(scenario):
    env = intersections_v1.parallel_env(scenario, lights=True, automated_share=0.2, team_reward=True, shield=True)
    history = steps(env, constant(env, 1.0), seed=2)
    paid = sum(sum(step[1].values()) for step in history[1:])
    assert -paid == pytest.approx(env.view.trips(0)["cost"].sum())


def test_a_failed_observation_takes_the_lights_back_too():
    class Failing:
        space, fails = Box(-1, 1), False

        def __call__(self, view):
            if self.fails:
                raise KeyError("mine")
            return np.zeros((*view.shape, 1))

    env = intersections_v1.vector_env(CROSSING, num_worlds=1, lights=True, observation=(mine := Failing()))
    env.reset(seed=0)
    before, mine.fails = [each.tobytes() for each in env.view.lights._state], True
    with pytest.raises(KeyError):
        env.step(np.ones(env.action_space.shape))
    assert [each.tobytes() for each in env.view.lights._state] == before


@pytest.mark.parametrize(
    ("policy", "options"),
    [
        *((name, {}) for name in ("fifo", "expert-milp", "centralised")),
        *(("expert", {name: print}) for name in ("scheduler", "order")),
    ],
)
def test_what_books_whole_paths_is_refused(policy, options):
    with pytest.raises(InputError, match="needs the lights off"):
        make_policy(policy, intersections_v1.parallel_env(STREET, lights=True), **options)


def test_the_order_as_the_action_needs_the_lights_off():
    lit = with_lights(STREET, True)
    with pytest.raises(InputError, match=r"Scheduling-v1 .* needs the lights off"):
        gymnasium.make("cav_env/Scheduling-v1", scenario=lit)
    gymnasium.make("cav_env/Scheduling-v1", scenario=lit, lights=False).reset(seed=0)


def test_a_road_without_lights_keeps_its_schedules():
    road = Scenario("roundabout", demand={"vehicles": 8})
    assert_same(*(trips_of("fifo", road, 1, lights=lights)["cost"] for lights in (True, False)))


def test_bad_values_are_named():
    for call in (intersections_v1.parallel_env, lambda **options: evaluate("expert", **options)):
        with pytest.raises(InputError, match="lights must be"):
            call(lights="on")
    with pytest.raises(InputError, match="lights cannot be set"):
        intersections_v1.parallel_env().lights = True


@pytest.mark.parametrize("scenario", [STREET, CROSSING], ids=lambda each: each.name)
def test_signal_cav_is_the_planner_with_the_lights_on(scenario):
    ours, planners = evaluate("signal-cav", scenario, 1), evaluate("replan", scenario, 1, lights=True)
    assert ours.vehicles == planners.vehicles
    assert ours.to_dict()["lights"] is True
    with pytest.raises(InputError, match="signal-cav needs an environment with lights=True"):
        cav_env.make_policy("signal-cav", intersections_v1.parallel_env(scenario))


@pytest.mark.parametrize("policy", ["signal", "signal-typical", "signal-actuated"])
def test_on_a_network_people_meet_the_same_lights_whether_or_not_the_scenario_has_them_on(policy):
    assert evaluate(policy, CROSSING, 1, lights=True).vehicles == evaluate(policy, CROSSING, 1).vehicles


def test_on_the_corridor_actuated_lights_replace_the_scenarios():
    lit, unlit = (evaluate("signal-actuated", "all-paths-15", 1, lights=lights) for lights in (True, False))
    assert lit.vehicles == unlit.vehicles
