import copy
import math
from typing import NamedTuple

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import cav_env
from cav_env import InputError, Scenario, intersections_v1
from cav_env.planning.vehicle_planner import VehiclePlanner
from tests.helpers import assert_same, listed

ID = "cav_env/Scheduling-v1"
BUSY = Scenario("heavy", demand={"vehicles": 24})
ROADS = [BUSY, *(Scenario(name, demand={"vehicles": 24}) for name in ("crossing", "roundabout", "grid"))]
RIVALS = listed((0, "EB", "EB", 15), (0.1, "NB1", "NB1", 15), (2, "EB", "SB1", 15))


class Played(NamedTuple):
    observations: list
    rewards: list
    infos: list


def first(observation, action_mask):
    return 0


def any_allowed(observation, action_mask):
    """Choose at random, in a way that depends only on the observation."""
    return np.random.default_rng(observation.view(np.uint32)).choice(action_mask.nonzero()[0])


def play(env, policy, **reset):
    observation, info = env.reset(**reset)
    played, over = Played([observation], [], [info]), False
    while not over:
        assert observation in env.observation_space
        assert_same(env.unwrapped.action_masks(), info["action_mask"])
        observation, reward, over, truncated, info = env.step(policy(observation, info["action_mask"]))
        assert not truncated
        for history, value in zip(played, (observation, reward, info), strict=True):
            history.append(value)
    return played


def features(env, observation):
    return dict(zip(env.unwrapped.feature_names, observation.tolist(), strict=True))


def test_it_passes_the_checks_of_gymnasium():
    check_env(gymnasium.make(ID, scenario=BUSY).unwrapped)


@pytest.mark.parametrize("scenario", ROADS)
def test_always_choosing_0_is_the_expert(scenario):
    env = gymnasium.make(ID, scenario=scenario)
    for number, trips in enumerate(cav_env.evaluate("expert", scenario, 2, seed=3).trips):
        played = play(env, first, seed=None if number else 3)
        assert_same(env.unwrapped.view.trips(0)["cost"], trips["cost"])
        assert sum(played.rewards) == pytest.approx(-trips["cost"].sum(), abs=1e-9)
        newcomers = [info["vehicle_id"] for info in played.infos[:-1]]
        assert sorted(newcomers) == list(range(len(trips)))
        # No plan changes, so each step pays for its own newcomer. The last also pays for the errors of tracking.
        assert played.rewards[:-1] == pytest.approx(-trips["delay"][newcomers[:-1]], abs=0.05)


@pytest.mark.parametrize("scenario", ROADS)
def test_random_actions_are_safe_and_are_scored_as_they_are_rewarded(scenario):
    played = play(gymnasium.make(ID, scenario=scenario), any_allowed, seed=3)
    assert (played.infos[-1]["incidents"], played.infos[-1]["fell_back"]) == (0, False)
    policy = cav_env.make_policy("expert", intersections_v1.parallel_env(scenario), order=cav_env.as_order(any_allowed))
    score = cav_env.evaluate(policy, episodes=1, seed=3).to_dict()
    assert (score["policy"], score["clean_share"]) == ("expert:order=any_allowed", 1)
    assert sum(played.rewards) == pytest.approx(-score["mean_cost"] * score["total"], abs=1e-9)
    assert played.rewards != play(gymnasium.make(ID, scenario=scenario), first, seed=3).rewards


def test_an_action_passes_that_many_vehicles_and_pays_what_the_observation_foretold():
    env = gymnasium.make(ID, scenario=BUSY).unwrapped
    observation, info = env.reset(seed=0)
    savings = []
    while info["vehicle_id"] < 15:
        order, seen, paper = env.request.order, features(env, observation), copy.deepcopy(env).step(0)[1]
        for action in info["action_mask"].nonzero()[0][1:]:
            ahead = copy.deepcopy(env)
            _, reward, _, _, after = ahead.step(action)
            savings.append(reward - paper)
            assert after["adopted"]
            assert seen[f"action_{action}_saving"] == pytest.approx(np.clip(savings[-1], -10, 10), abs=0.01)
            new = ahead.request.order
            assert new[new.index(order[-1]) + 1 : -1] == tuple(each for each in order[-1 - action : -1] if each in new)
        observation, _, _, _, info = env.step(0)
    assert min(savings) < -0.5 < 0.5 < max(savings)


def test_a_newcomer_cannot_pass_its_leader_and_a_masked_action_is_played_as_0():
    env = gymnasium.make(ID, scenario=RIVALS)
    paper, masked = play(env, first, seed=0), play(env, lambda _, mask: mask.argmin(), seed=0)
    assert [info["action_mask"].nonzero()[0].tolist() for info in paper.infos] == [[0], [0, 1], [0, 1], [0]]
    assert masked.rewards == paper.rewards
    assert [info["adopted"] for info in paper.infos[1:] + masked.infos[1:]] == [True] * 3 + [False] * 3


def test_an_order_that_has_schedules_but_no_trajectories_is_played_as_0(monkeypatch):
    def only_on_entry(planner, start, *arguments):
        return plan(planner, start, *arguments) if start.state.time < start.entered + 0.5 else None

    env, plan = gymnasium.make(ID, scenario=BUSY), VehiclePlanner.plan
    paper = play(env, first, seed=0)
    monkeypatch.setattr(VehiclePlanner, "plan", only_on_entry)
    refused = play(env, lambda _, mask: mask.nonzero()[0][-1] if len(env.unwrapped.request.order) > 4 else 0, seed=0)
    assert sum(not info["adopted"] for info in refused.infos[1:]) > 10
    assert_same((refused.observations, refused.rewards), (paper.observations, paper.rewards))


def test_incidents_that_no_order_avoids_are_paid_for():
    too_fast = listed(*((0.0, *path[:2], 25.0) for path in Scenario().road.paths), road={"approach_length": 215})
    played = play(gymnasium.make(ID, scenario=too_fast), first, seed=0)
    score = cav_env.evaluate("expert", too_fast, 1, seed=0).to_dict()
    assert played.infos[-1]["fell_back"]
    assert played.infos[-1]["incidents"] == round((1 - score["clean_share"]) * score["total"]) > 0
    assert sum(played.rewards) == pytest.approx(-score["mean_cost"] * score["total"])


def test_an_episode_in_a_list_is_the_same_as_alone():
    env = gymnasium.make(ID, scenario=ROADS[:2])
    for index in (1, 0, 1):
        alone = play(gymnasium.make(ID, scenario=ROADS[index]), any_allowed, seed=2)
        in_list = play(env, any_allowed, seed=2, options={"scenario": index})
        assert_same((in_list.observations, in_list.rewards), (alone.observations, alone.rewards))
        assert {info["scenario_index"] for info in in_list.infos} == {index}
    assert {env.reset()[1]["scenario_index"] for _ in range(20)} == {0, 1}
    env.set_wrapper_attr("scenario_weights", [0, 1])
    assert {env.reset()[1]["scenario_index"] for _ in range(20)} == {1}


def test_the_view_stands_at_the_entry_of_the_newcomer():
    env = gymnasium.make(ID, scenario=RIVALS).unwrapped
    env.reset(seed=0)
    for newcomer in (1, 2):
        assert env.step(0)[-1]["vehicle_id"] == env.request.newcomer == newcomer
        vehicles = env.view.vehicles
        assert vehicles.id[vehicles.present].tolist() == list(range(newcomer + 1))
        assert env.view.time.tolist() == [env.request.time]


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (math.nan, "not nan"),
        (30, "from 0 to 29"),
        (-1, "not -1"),
        (1.0, "not 1.0"),
        (np.zeros(2, int), r"shape \(2,\)"),
    ],
)
def test_a_bad_action_is_named_and_leaves_the_episode_as_it_was(action, message):
    env = gymnasium.make(ID, scenario=RIVALS).unwrapped

    def after_a_bad_one(observation, action_mask):
        with pytest.raises(InputError, match=message):
            env.step(action)
        return any_allowed(observation, action_mask)

    assert_same(play(env, after_a_bad_one, seed=0), play(env, any_allowed, seed=0))


def test_what_it_cannot_do_is_refused():
    mixed = Scenario("urban", traffic={"automated_share": 0.5})
    with pytest.raises(InputError, match=r"needs an automated_share of 1, not 0\.5"):
        gymnasium.make(ID, scenario=["light", mixed])
    with pytest.raises(InputError, match="but not shield"):
        gymnasium.make(ID, shield=True)
    with pytest.raises(InputError, match="takes a function of the observation and the action mask"):
        cav_env.as_order("expert")
    env = gymnasium.make(ID, scenario=RIVALS).unwrapped
    with pytest.raises(RuntimeError, match="reset"):
        env.step(0)
    play(env, first, seed=0)
    with pytest.raises(RuntimeError, match="the episode is over"):
        env.step(0)
