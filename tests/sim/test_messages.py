import copy
import itertools
import pickle

import gymnasium
import numpy as np
import pytest
from pettingzoo.test import parallel_api_test

from cav_env import Scenario, intersections_v1, make_policy
from cav_env.envs.policy_link import PolicyLink
from cav_env.observations.basic import BASIC
from cav_env.observations.windows import WINDOWS
from cav_env.utils.errors import InputError
from tests.helpers import OBSERVATION_NAMES, assert_same, listed, trips_of

PLACES = [("heavy", 1.0), ("roundabout", 1.0), ("urban", 0.5)]
COLUMN = {name: index for index, name in enumerate(WINDOWS.feature_names)}


def batch(scenario="heavy", worlds=1, **options):
    return intersections_v1.vector_env(scenario, num_worlds=worlds, **options)


def played(env, policy, steps, seed=0):
    """The observations and the info, after the reset and after each step."""
    observations, info = env.reset(seed=seed)
    for _ in range(steps):
        yield observations.copy(), copy.deepcopy(info)
        observations, *_, info = env.step(policy(observations, info))


def constant(env, action):
    return lambda *_: np.full((env.num_worlds, env.slots, 1), action, np.float32)


def outages(env, policy, steps):
    """By world and vehicle, whether its link was down at each step of the episode's clock."""
    links = {}
    for _, info in played(env, policy, steps):
        clocks = env.view.worlds().clocks
        for world, slot in np.argwhere(info["active"] & (clocks["episode_count"] == 1)[:, None]).tolist():
            own = links.setdefault((world, info["vehicle_id"][world, slot]), {})
            own[clocks["step"][world]] = bool(info["link_down"][world, slot])
    return links


@pytest.mark.parametrize(
    ("loss", "burst", "step_length"), [(0.1, 1, 0.5), (0.3, 5, 0.5), (0.7, 5, 0.5), (0.7, 1, 0.25)]
)
def test_the_share_and_the_mean_length_of_outages_are_the_options(loss, burst, step_length):
    env = batch(Scenario("medium", step_length=step_length), 30, message_loss=loss, message_burst=burst)
    series = [np.array(list(each.values())) for each in outages(env, constant(env, 0), 300).values()]
    assert np.concatenate(series).mean() == pytest.approx(loss, abs=0.015)
    assert np.mean([each[0] for each in series]) == pytest.approx(loss, abs=0.05)
    down, ends = sum(each[:-1].sum() for each in series), sum((each[:-1] & ~each[1:]).sum() for each in series)
    assert step_length * down / ends == pytest.approx(burst, rel=0.05)


def test_outages_that_whole_steps_cannot_give_are_warned_of():
    with pytest.warns(UserWarning, match="outages last 1.17 s on average, not 1 s"):
        batch(message_loss=0.7)


def test_outages_do_not_depend_on_the_policy():
    one, other = (
        outages(env, constant(env, action), 150)
        for env, action in ((batch(message_loss=0.4), 1), (batch(message_loss=0.4, message_delay=1), -0.3))
    )
    shared = [(one[key][step], other[key][step]) for key in one.keys() & other for step in one[key].keys() & other[key]]
    assert len(shared) > 1000
    assert all(itertools.starmap(bool.__eq__, shared))


@pytest.mark.parametrize(("scenario", "share"), PLACES)
def test_links_that_stay_up_give_the_plain_observations(scenario, share):
    options = {"automated_share": share, "position_noise": 0.3, "max_cycles": 120}
    plain, linked = batch(scenario, **options), batch(scenario, message_loss=1e-12, **options)
    for (ours, own_info), (theirs, info) in zip(
        *(played(env, make_policy("random", env), 130) for env in (linked, plain)), strict=True
    ):
        np.testing.assert_array_equal(ours, theirs)
        assert not own_info.pop("link_down").any()
        assert_same(own_info, info)
        np.testing.assert_array_equal(
            *(PolicyLink(env).observations_in(BASIC)[info["active"]] for env in (linked, plain))
        )


@pytest.mark.parametrize(("scenario", "share"), PLACES)
@pytest.mark.parametrize(("loss", "delay"), [(0.5, 0), (0, 1.5), (0.5, 1)])
@pytest.mark.parametrize("observation", OBSERVATION_NAMES)
def test_no_observation_holds_what_no_message_has_brought(scenario, share, loss, delay, observation):
    """In a twin one vehicle brakes. Only those that follow it may notice before a message of its has reached them."""
    messages = {"message_loss": loss, "message_burst": 3, "message_delay": delay}
    env = batch(scenario, automated_share=share, observation=observation, **messages)
    chance, hidden, told = np.random.default_rng(0), 0, 0
    for step, (_, info) in enumerate(played(env, make_policy("expert", env), 150)):
        if step % 10 or not info["active"].any():
            continue
        slot, twins = chance.choice(np.flatnonzero(info["active"])), (copy.deepcopy(env), copy.deepcopy(env))
        actions = np.zeros((2, 1, env.slots, 1), np.float32)
        actions[1, 0, slot] = -1
        sent_at, may_know = np.inf, np.arange(env.slots) == slot
        for later in range(10):
            (ours, _, ended, _, one), (theirs, _, other_ended, _, other) = (
                twin.step(each) for twin, each in zip(twins, actions, strict=True)
            )
            states = [np.delete(twin.view.worlds().vehicles[0], slot) for twin in twins]
            if (ended != other_ended).any() or any(
                (states[0][key] != states[1][key]).any() for key in ("speed", "status")
            ):
                break  # it has made a difference to another
            sent_at = sent_at if one["link_down"][0, slot] else min(sent_at, later)
            may_know |= (one["leader_slot"][0] == slot) | (other["leader_slot"][0] == slot)
            may_know |= (later >= sent_at + delay / 0.5) & (one["link_down"][0] == 0)
            differs = (ours != theirs)[0].any(axis=1)
            assert not (differs & ~may_know).any()
            watching = (one["rival_slots"][0] == slot).any(axis=1)
            hidden, told = hidden + (watching & ~may_know).sum(), told + (watching & differs).sum()
    assert min(hidden, told) > 0


def test_a_rival_is_carried_forward_at_the_speed_that_it_told_of():
    env = batch(listed((0, "EB", "EB", 15), (0, "NB1", "NB1", 15)), message_delay=0.8)
    rows = np.array([observations[0, 0] for observations, _ in played(env, constant(env, -1), 8)])
    assert rows[:, COLUMN["rival_0_present"]].tolist() == [0, 0, 1, 1, 1, 1, 1, 1]  # two whole steps
    assert WINDOWS.quantity("rival_0_message_age", rows[2:]) == pytest.approx(1.0)
    assert WINDOWS.quantity("rival_0_speed_over_merge", rows[2:]) == pytest.approx(-0.5 * np.arange(6), abs=1e-5)
    # At first it is thought to be 15 m on at 15 m/s, as it would have been had it cruised.
    cruising = batch(env.scenario)
    (*_, (seen, _)) = played(cruising, constant(cruising, 0), 3)
    arrivals = [
        sum(WINDOWS.quantity(name, row[None]) for name in ("earliest_at_boundary", "rival_0_time_difference"))
        for row in (rows[2], seen[0, 0])
    ]
    assert arrivals[0] == pytest.approx(arrivals[1], abs=1e-4)


@pytest.mark.parametrize("observation", [WINDOWS, BASIC], ids=lambda each: each.name)
def test_one_never_heard_from_is_not_seen_but_a_leader_is(observation):
    env = batch(message_loss=1, observation=observation.name)
    rows = np.concatenate([observations[info["active"]] for observations, info in played(env, constant(env, 0), 60)])
    assert observation.quantity("leader_present", rows).any()
    assert not rows[:, observation.rivals_start :].any()


def test_an_episode_is_the_same_alone_with_threads_and_after_pickling():
    options = {"message_loss": 0.3, "message_delay": 1}
    alone, threaded = (
        trips_of("give-way", "heavy", 1, **options),
        trips_of("give-way", "heavy", 5, num_threads=2, **options),
    )
    np.testing.assert_array_equal(alone["cost"], threaded["cost"][: len(alone)])
    env = batch(message_loss=0.3, message_delay=1)
    expert = make_policy("expert", env)
    list(played(env, expert, 40))
    pairs = (env, expert), pickle.loads(pickle.dumps((env, expert)))
    for _ in range(40):
        assert_same(*(each.step(policy(None)) for each, policy in pairs))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_interface_has_the_options():
    options = {"message_loss": 0.5, "message_burst": 2, "message_delay": 0.5}
    for fixed_agents in (False, True):
        parallel_api_test(
            env := intersections_v1.parallel_env("all-paths-15", fixed_agents=fixed_agents, **options), 200
        )
        assert all("link_down" in info for info in env.reset()[1].values())
    single = gymnasium.make("cav_env/Intersections-v1", **options)
    assert "link_down" in single.reset(seed=0)[1]
    rows = intersections_v1.sb3_env("light", **options)
    rows.reset()
    assert {"link_down" in info for info in rows.step(np.zeros((rows.num_envs, 1)))[3] if info} == {True}
    assert rows.get_attr("message_burst")[0] == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"message_loss": 30}, "message_loss must be from 0 to 1"),
        ({"message_loss": float("nan")}, "message_loss"),
        ({"message_burst": 0}, "message_burst"),
        ({"message_delay": -1}, "cannot be -1"),
        ({"message_delay": 1e9}, "message_delay"),
    ],
)
def test_bad_values_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        batch(**options)
