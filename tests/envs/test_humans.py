import itertools
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo import test as pettingzoo_tests
from pettingzoo.test.state_test import state_test

from cav_env import Scenario, evaluate, intersections_v1, make_policy
from cav_env.sim.arrays import CUT_OFF, UNFINISHED
from tests.helpers import BASIC_POLICY, assert_same, cli, constant, steps, trips_of

SINGLE = "cav_env/Intersections-v1"


def mixed(base="urban", share=0.5, vehicles=16):
    return Scenario(base, demand={"vehicles": vehicles}, traffic={"automated_share": share})


def trips_in(env, world=0):
    return env.unwrapped.view.trips(world)


def batch_steps(env, policy, **reset):
    """Each step's results, until every world's first episode is over."""
    env._autoreset = False
    observations, info = env.reset(**reset)
    while not info["episode_over"].all():
        observations, _, _, _, info = results = env.step(policy(observations, info))
        yield results


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("base", ["urban", "roundabout"])
class TestConformance:
    @pytest.mark.parametrize("options", [{}, {"fixed_agents": True}, {"team_reward": True, "discrete": 3}], ids=str)
    def test_pettingzoo(self, base, options):
        def parallel():
            return intersections_v1.parallel_env(mixed(base, vehicles=8), **options)

        def aec():
            return intersections_v1.env(mixed(base, vehicles=8), **options)

        pettingzoo_tests.parallel_api_test(parallel(), num_cycles=200)
        pettingzoo_tests.api_test(aec(), num_cycles=100)
        pettingzoo_tests.parallel_seed_test(parallel, num_cycles=50)
        pettingzoo_tests.seed_test(aec, num_cycles=50)
        state_test(aec(), parallel(), num_cycles=10)

    def test_gymnasium(self, base):
        check_env(gymnasium.make(SINGLE, scenario=mixed(base), observe_plan=True).unwrapped, skip_render_check=True)


def test_arrivals_are_the_same_at_every_share_and_the_automated_are_nested():
    played = [trips_of("full-throttle", mixed(share=share, vehicles=40), 2) for share in (0, 0.3, 0.7, 1)]
    for fewer, more in itertools.pairwise(played):
        for field in ("due", "path", "speed"):
            assert_same(fewer[field], more[field])
        assert fewer["human"][more["human"]].all()
        assert fewer["human"].sum() > more["human"].sum()
    assert (played[0]["human"].all(), played[-1]["human"].any()) == (True, False)


@pytest.mark.parametrize("seed", range(3))
def test_pettingzoos_agents_are_the_automated_vehicles_and_the_humans_are_played_out(seed):
    env = intersections_v1.parallel_env(mixed(share=0.25, vehicles=24))
    history, trips = steps(env, make_policy("expert", env), seed=seed), trips_in(env)
    named = {agent for results in history for by_agent in results for agent in by_agent}
    assert named == {f"vehicle_{vehicle}" for vehicle in np.flatnonzero(~trips["human"])}
    assert not np.isnan(trips["gone"]).any()
    assert_same(trips.tolist(), trips_of_one("expert", env.scenario, seed).tolist())
    neighbours = {
        name for *_, infos in history for info in infos.values() for name in (info["leader"], *info["rivals"]) if name
    }
    assert neighbours - named
    assert neighbours - named <= {f"human_{vehicle}" for vehicle in np.flatnonzero(trips["human"])}


def trips_of_one(policy, scenario, seed, episode=0, **options):
    env = intersections_v1.vector_env(scenario, **options)
    list(batch_steps(env, make_policy(policy, env), seed=seed, options={"episode": episode}))
    return trips_in(env)


def test_a_humans_slot_takes_no_action_and_gets_nothing():
    env = intersections_v1.vector_env(mixed(), num_worlds=2, observe_plan=True, actuation_noise=0.1)
    human_column = [index for index, name in enumerate(env.state_names) if name.endswith("_human")]
    seen = 0

    def nan_unless_active(_, info):
        return np.where(info["active"], 1.0, np.nan)[..., None]

    for observations, rewards, terminated, truncated, info in batch_steps(env, nan_unless_active, seed=0):
        human = info["human"]
        for array in (observations, rewards, terminated, truncated, info["active"], info["applied_action"]):
            assert not array[human].any()
        assert not (env.state()[:, human_column].astype(bool) & ~human).any()
        seen += env.state()[:, human_column].sum()
    assert seen > 100


def test_a_partial_reset_makes_no_human_an_agent():
    env = intersections_v1.vector_env(mixed(), num_worlds=2)
    *_, (*_, before) = itertools.islice(batch_steps(env, make_policy("expert", env), seed=0), 40)
    _, after = env.reset(options={"reset_mask": np.array([True, False])})
    assert before["human"][1].any()
    assert_same(after["active"][1], before["active"][1])


@pytest.mark.parametrize(
    ("action", "options", "outcome"),
    [(1.0, {}, None), (-1.0, {}, UNFINISHED), (1.0, {"max_cycles": 110}, CUT_OFF)],
)
@pytest.mark.parametrize("interface", ["parallel", "fixed", "batch"])
def test_the_teams_rewards_add_up_to_the_cost_of_every_vehicle(interface, action, options, outcome):
    scenario, options = mixed(share=0.2, vehicles=30), options | {"team_reward": True}
    if interface == "batch":
        env = intersections_v1.vector_env(scenario, num_worlds=3, **options)
        played = batch_steps(env, lambda *_: np.full((3, env.slots, 1), action), seed=1)
        paid = sum(rewards.sum(axis=1, where=~info["human"]) for _, rewards, _, _, info in played)
        episodes = [trips_in(env, world) for world in range(3)]
    else:
        env = intersections_v1.parallel_env(scenario, fixed_agents=interface == "fixed", **options)
        paid, episodes = [], []
        for episode in range(3):
            history = steps(env, constant(env, action), seed=1, options={"episode": episode})
            paid.append(sum(sum(rewards.values()) for _, rewards, *_ in history[1:]))
            episodes.append(trips_in(env))
    had_agents = [(~trips["human"] & ~np.isnan(trips["entered"])).any() for trips in episodes]
    assert sum(had_agents) >= 2
    np.testing.assert_allclose(paid, np.multiply([-trips["cost"].sum() for trips in episodes], had_agents))
    assert outcome is None or (np.concatenate(episodes)["outcome"] == outcome).any()


def test_forced_braking_is_a_term_of_the_reward():
    def paid(**options):
        env = intersections_v1.vector_env(mixed(vehicles=60), num_worlds=4, **options)
        played = list(batch_steps(env, make_policy("full-throttle", env), seed=0))
        breaches = sum(trips_in(env, world)["forced_braking"].sum() for world in range(4))
        assert sum(info["forced_braking"].sum() for *_, info in played) == breaches > 0
        return sum(results[1].sum() for results in played) / breaches

    assert paid(reward_weights={"forced_braking": 27}) - paid() == pytest.approx(-7)
    assert paid(reward_fn=lambda terms: terms["forced_braking"]) == 1


@pytest.mark.parametrize("policy", ["expert", "random", "human"])
def test_an_episode_is_the_same_alone_in_a_batch_and_with_threads(policy):
    options = {"shield": policy == "random", "actuation_noise": 0.1}
    env = intersections_v1.vector_env(mixed(share=0.3), num_worlds=3, num_threads=2, **options)
    list(batch_steps(env, make_policy(policy, env), seed=2))
    alone = intersections_v1.parallel_env(mixed(share=0.3), **options)
    steps(alone, make_policy(policy, alone), seed=2, options={"episode": 2})
    assert_same(trips_in(alone).tolist(), trips_in(env, 2).tolist())


def test_a_pickled_environment_goes_on_alike():
    env = intersections_v1.parallel_env(mixed(share=0.3), team_reward=True, shield=True, observe_plan=True)
    env.reset(seed=0)
    for _ in range(20):
        env.step(constant(env, 0.5)(None))
    copy = pickle.loads(pickle.dumps(env))
    while env.agents:
        actions = constant(env, 0.5)(None)
        assert_same(copy.step(actions), env.step(actions))


def test_max_cycles_counts_calls_of_step():
    env = intersections_v1.parallel_env(mixed(share=0.1, vehicles=100), max_cycles=150)
    history = steps(env, make_policy("expert", env), seed=0)
    assert len(history) == 1 + 150
    assert all(history[-1][3].values())


def test_episodes_without_an_automated_vehicle_are_passed_over():
    scenario = mixed(share=0.1, vehicles=2)
    assert trips_of_one("expert", scenario, 0)["human"].all()
    env, single = intersections_v1.parallel_env(scenario), gymnasium.make(SINGLE, scenario=scenario)
    assert env.reset(seed=0)[0]
    learner = single.reset(seed=0)[1]["vehicle_id"]
    assert not trips_in(single)["human"][learner]
    assert_same(trips_in(single)["due"], trips_in(env)["due"])


def test_the_learner_is_automated_and_as_an_expert_it_does_what_the_expert_does():
    env = gymnasium.make(SINGLE, scenario=mixed(share=1), automated_share=0.3).unwrapped
    expert = make_policy("expert", env)
    for seed in range(4):
        (observation, info), total, over = env.reset(seed=seed), 0.0, False
        while not over:
            observation, reward, over, _, info = env.step(expert(observation))
            total += reward
        trip = trips_of_one("expert", env.scenario, seed)[info["vehicle_id"]]
        assert (trip["human"], total) == (False, pytest.approx(-trip["cost"]))


def test_sb3s_worlds_go_on_while_they_have_only_humans():
    scenario = mixed(share=0.15, vehicles=20)
    env = intersections_v1.sb3_env(scenario, num_envs=8)
    env.seed(0)
    env.reset()
    env._unreported[:] = 0
    simulator, reported = env._core.simulator, []
    for _ in range(800):
        episodes = list(simulator.episodes)
        infos = env.step(np.ones((8, 1), np.float32))[3]
        reported += [(episodes[info["world"]].number, info) for info in infos if "episode" in info]
    costs = {}
    for number, info in reported:
        if number < 4:
            costs[number, info["vehicle_id"]] = -info["episode"]["r"]
    expected = {
        (number, vehicle): trip["cost"]
        for number in range(4)
        for vehicle, trip in enumerate(trips_of_one("full-throttle", scenario, 0, number))
        if not trip["human"]
    }
    assert len(expected) > 4
    assert costs == pytest.approx(expected)


def test_any_policy_is_scored_among_humans():
    scenario = mixed(share=1, vehicles=6)
    for policy in ("expert", "ppo", BASIC_POLICY, lambda rows: rows[:, :1]):
        assert evaluate(policy, scenario, 1, automated_share=0.5).scenario.automated_share == 0.5
    assert evaluate("expert", scenario, 1, automated_share=0).to_dict()["mean_delay"] > 0


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: intersections_v1.env("urban", automated_share=0), "above 0"),
        (lambda: intersections_v1.sb3_env("urban", automated_share=0), "above 0"),
        (lambda: gymnasium.make(SINGLE, scenario="urban", automated_share=0), "above 0"),
        (lambda: intersections_v1.vector_env("urban", automated_share=50), "from 0 to 1"),
        (lambda: intersections_v1.vector_env(mixed(), rules="human-typical"), "must be 1"),
    ],
)
def test_an_environment_refuses(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize(
    ("policy", "options", "message"),
    [
        ("expert", {"margin": -1}, "cannot be -1"),
        ("replan", {"margin": float("nan")}, "margin"),
        ("expert", {"scheduler": lambda vehicle: None}, "a scheduler .* automated_share of 1"),
        ("expert", {"lower_merge_speed": True}, "lower_merge_speed .* automated_share of 1"),
        *((name, {}, f"{name} .* automated_share of 1") for name in ("expert-milp", "fifo", "centralised")),
    ],
)
def test_a_planner_refuses(policy, options, message):
    with pytest.raises(ValueError, match=message):
        make_policy(policy, intersections_v1.vector_env(mixed()), **options)


def test_the_schedule_command_refuses_humans(tmp_path):
    (file := tmp_path / "mixed.toml").write_text('base = "urban"\n[traffic]\nautomated_share = 0.5\n')
    status, _, err = cli("schedule", "--scenario", file)
    assert (status, "automated_share of 1" in err) == (2, True)
