import copy
import gc
import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import cav_env
from cav_env import Scenario, intersections_v1
from cav_env.intersections_v1 import parallel_env
from tests.helpers import BURSTS, OBSERVATION_NAMES, ROOT, assert_same, constant, listed, steps


def episode(policy="random", scenario="medium", **reset):
    env = parallel_env(scenario)
    return steps(env, cav_env.make_policy(policy, env), **reset)


def test_the_same_seed_gives_the_same_episode_in_another_process():
    code = "import pickle, sys, tests.envs.test_parallel as t; pickle.dump(t.episode(seed=7), sys.stdout.buffer)"
    other = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, cwd=ROOT)
    assert_same(pickle.loads(other.stdout), episode(seed=7))


def test_plain_resets_play_the_following_episodes():
    env = parallel_env()
    policy = cav_env.make_policy("expert", env)
    played = [steps(env, policy, seed=3), steps(env, policy), steps(env, policy)]
    assert len({history[0][0]["vehicle_0"].tobytes() for history in played}) == 3
    assert_same(played[2], episode("expert", seed=3, options={"episode": 2}))
    assert_same(steps(env, policy, options={"episode": 1}), played[1])
    assert_same(steps(env, policy), played[2])


def test_environments_do_not_affect_each_other_nor_does_the_global_generator():
    env, other = parallel_env(), parallel_env()
    policy, other_policy = cav_env.make_policy("random", env), cav_env.make_policy("expert", other)
    other.reset(seed=7)

    def disturbed(observations):
        np.random.seed(len(observations))
        other.reset() if len(other.agents) > 5 else other.step(other_policy(other.reset()[0]))
        return policy(observations)

    assert_same(steps(env, disturbed, seed=7), episode(seed=7))
    before = np.random.get_state()
    episode(seed=1)
    assert_same(np.random.get_state(), before)


@pytest.mark.parametrize(
    "scenario", [*BURSTS, "steady-heavy", Scenario(road={"junctions": 5}, limits={"max_speed": 40.0})]
)
@pytest.mark.parametrize("policy", ["random", "full-throttle", lambda rows: -rows[:, :1]])
@pytest.mark.parametrize("observation", OBSERVATION_NAMES)
def test_observations_and_states_lie_in_their_spaces(scenario, policy, observation):
    env = parallel_env(scenario, observation=observation)
    space, drive = env.observation_space("vehicle_0"), cav_env.make_policy(policy, env)
    assert space == parallel_env(observation=observation).observation_space("vehicle_0")
    assert space.is_bounded()

    def checking(observations):
        assert env.state_space.contains(env.state())
        return drive(observations)

    rows = np.array([row for step in steps(env, checking, seed=0) for row in step[0].values()])
    assert rows.dtype == space.dtype
    assert ((rows >= space.low) & (rows <= space.high)).all()


def test_what_the_caller_kept_is_not_changed_and_changing_it_does_no_harm():
    env, copies = parallel_env(), []
    policy = cav_env.make_policy("random", env)

    def copying(observations):
        copies.append(copy.deepcopy(observations))
        return policy(observations)

    history = steps(env, copying, seed=0)
    assert_same([step[0] for step in history[:-1]], copies)

    def scribbling(observations):
        actions = policy(observations)
        for row in observations.values():
            row[:] = 9
        return actions

    assert_same(steps(env, scribbling, seed=0)[-1], history[-1])


@pytest.mark.parametrize("options", [{}, {"max_cycles": 37}])
@pytest.mark.parametrize("policy", ["expert", "random"])
def test_a_vehicle_is_in_every_dict_from_joining_until_leaving(policy, options):
    env = parallel_env("light", **options)
    history = steps(env, cav_env.make_policy(policy, env), seed=1)
    live, gone = set(history[0][0]), set()
    for observations, rewards, terminated, truncated, infos in history[1:]:
        assert observations.keys() == rewards.keys() == terminated.keys() == truncated.keys() == infos.keys()
        assert live <= observations.keys()
        assert not gone & observations.keys()
        for agent in observations.keys() - live:
            assert (rewards[agent], terminated[agent], truncated[agent]) == (0, False, False)
        assert {type(flag) for flag in (*terminated.values(), *truncated.values())} == {bool}
        gone |= {agent for agent in observations if terminated[agent] or truncated[agent]}
        live = observations.keys() - gone
    assert not live
    assert options or gone == set(env.possible_agents)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda pair: pickle.loads(pickle.dumps(pair))])
@pytest.mark.parametrize("policy", ["expert", "fifo", "random", "full-throttle"])
def test_environments_and_policies_can_be_copied_in_mid_episode(policy, duplicate):
    env = parallel_env()
    drive = cav_env.make_policy(policy, env)
    duplicate((env, drive))
    observations, _ = env.reset(seed=0)
    for _ in range(60):
        observations = env.step(drive(observations))[0]

    def finish(env, drive):
        history = [(observations,)]
        while env.agents:
            history.append(env.step(drive(history[-1][0])))
        return history, env.reset()

    copied = duplicate((env, drive))
    assert_same(finish(env, drive), finish(*copied))


def test_memory_is_flat_over_ten_thousand_episodes():
    env = intersections_v1.vector_env(Scenario(demand={"vehicles": 2, "rate": 1.0}), num_worlds=100)
    expert = cav_env.make_policy("expert", env)
    observations, _ = env.reset(seed=0)

    def memory_after(episodes):
        nonlocal observations
        while episodes > 0:
            observations, *_, info = env.step(expert(observations))
            episodes -= info["episode_over"].sum()
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    memory_after(100)
    tracemalloc.start()
    try:
        early, late = memory_after(500), memory_after(9500)
    finally:
        tracemalloc.stop()
    assert late - early < 200_000  # a leak of 21 bytes an episode would show


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (None, "no action"),
        ([np.nan], "NaN"),
        ([0.1, 0.2], "shape"),
        (0.1, "shape"),
        ([[0.1]], "shape"),
        (["1"], "numbers"),
    ],
)
def test_a_bad_action_names_its_agent_and_leaves_the_episode_as_it_was(action, message):
    scenario = listed((0, "EB", "EB", 15), (0, "WB", "WB", 15))
    env, untouched = parallel_env(scenario), parallel_env(scenario)
    env.reset(seed=0), untouched.reset(seed=0)
    good = {"vehicle_0": np.array([0.5], np.float32), "vehicle_1": np.array([-0.5], np.float32)}
    with pytest.raises(ValueError, match=f"vehicle_1.*{message}|{message}.*vehicle_1"):
        env.step({"vehicle_0": good["vehicle_0"]} | ({} if action is None else {"vehicle_1": np.array(action)}))
    assert_same(env.step(good), untouched.step(good))


def test_actions_are_clipped_and_scaled_to_the_limits():
    env = parallel_env(listed((0, "EB", "EB", 15), limits={"max_acceleration": 2, "min_acceleration": -3}))
    env.reset()
    applied = [env.step({"vehicle_0": [a]})[4]["vehicle_0"]["acceleration"] for a in (0.5, -0.5, 7, -np.inf)]
    assert applied == [1, -1.5, 2, -3]


def test_stepping_outside_an_episode_is_an_error():
    env = parallel_env(listed((0, "EB", "EB", 15)))
    with pytest.raises(RuntimeError, match="reset"):
        env.step({})
    steps(env, constant(env, 1.0))
    with pytest.raises(RuntimeError, match="over"):
        env.step({"vehicle_0": [1.0]})
    assert env.step({}) == ({}, {}, {}, {}, {})  # SuperSuit's black_death learns of the end in this way.


def test_a_misspelt_reset_option_is_an_error_and_any_other_a_warning():
    with pytest.raises(ValueError, match="did you mean 'episode'"):
        parallel_env().reset(options={"epsiode": 1})
    with pytest.warns(UserWarning, match="unknown reset option"):
        parallel_env().reset(options={"options": 1})


def test_the_state_shows_each_slot_and_the_queues():
    env = parallel_env(listed(*[(0, "NB1", "EB", 15)] * 3, (0, "WB", "NB2", 12), (50, "EB", "EB", 15)))
    env.reset()
    state = dict(zip(env.state_names, env.state().tolist(), strict=True))
    assert [state[f"slot_{slot}_present"] for slot in range(5)] == [1, 1, 0, 0, 0]
    assert (state["slot_0_speed"], state["slot_0_zone"]) == pytest.approx((12 / 30, 20 / 22))
    assert (state["queue_NB1"], state["queue_EB"]) == pytest.approx((2 / 20, 0))


def test_the_aec_form_plays_the_same_episode():
    env = intersections_v1.env("light")
    expert, returns = cav_env.make_policy("expert", env), {}
    env.reset(seed=0)
    with pytest.raises(ValueError, match="vehicle_0 is NaN"):
        env.step(np.array([np.nan]))
    for agent in env.agent_iter():
        observation, reward, *_ = env.last()
        returns[agent] = returns.get(agent, 0) + reward
        env.step(expert(observation))
    vehicles = cav_env.evaluate("expert", "light", episodes=1, seed=0).vehicles
    assert returns == pytest.approx({f"vehicle_{row['id']}": -row["cost"] for row in vehicles})


def test_an_environment_unpickled_from_read_only_memory_leaves_that_memory_alone():
    env, buffers = parallel_env(), []
    env.reset(seed=0)
    data = pickle.dumps(env, protocol=5, buffer_callback=buffers.append)
    shared = [bytes(buffer.raw()) for buffer in buffers]
    before = [bytearray(memory) for memory in shared]
    other, actions = pickle.loads(data, buffers=shared), {"vehicle_0": [1.0]}
    assert_same(other.step(actions), env.step(actions))
    assert shared == before


HALF = np.array([0.5], np.float32)


class Subclass(np.ndarray):
    pass


@pytest.mark.parametrize(
    "action",
    [
        *(HALF.astype(kind) for kind in (float, ">f4", np.float16)),
        *(np.array([[9], [0.5]], np.float32)[1], np.array([9, 0.5], np.float32)[::-2], HALF.view(Subclass), [0.5]),
    ],
    ids=repr,
)
def test_an_action_may_come_in_any_layout(action):
    env = parallel_env(listed((0, "EB", "EB", 15), (0, "WB", "WB", 15)))
    env.reset(seed=0)
    infos = env.step({"vehicle_1": action, "vehicle_0": -HALF, "gone": None})[4]
    assert [infos[agent]["applied_action"] for agent in env.agents] == [-0.5, 0.5]


def test_actions_whose_lengths_only_add_up_are_refused():
    env = parallel_env(listed((0, "EB", "EB", 15), (0, "WB", "WB", 15)))
    env.reset(seed=0)
    with pytest.raises(ValueError, match="vehicle_0"):
        env.step({"vehicle_0": HALF[:0], "vehicle_1": HALF.repeat(2)})
