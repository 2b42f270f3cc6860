import copy

import numpy as np
import pytest
import torch
from gymnasium.spaces import Box
from stable_baselines3.common.buffers import RolloutBuffer

import cav_env
from cav_env.agents.training.difficulty import NO_CHOICE
from cav_env.agents.training.environments import Environments, equal_parts
from cav_env.agents.training.imitation.cloning import Memory
from cav_env.agents.training.ppo.rollouts import Collector, Played, lambda_returns
from cav_env.agents.training.ppo.sb3_parts import RivalPolicy
from cav_env.agents.training.ppo.shaping import REWARD_SCALE, Shaping
from cav_env.observations.basic import BASIC
from cav_env.observations.windows import WINDOWS
from cav_env.sim.outputs import TERM_NAMES
from cav_env.utils.seeding import EpisodeName
from tests.agents.training.test_networks import untrained
from tests.helpers import listed

FEATURE = {name: index for index, name in enumerate(BASIC.feature_names)}


def environments_of(*scenarios, **options):
    return Environments(equal_parts(list(map(cav_env.Scenario, scenarios))), EpisodeName(0, 0), options)


def test_returns_are_stable_baselines3s_where_every_step_is_a_row():
    rng, (length, slots) = np.random.default_rng(0), (30, 4)
    rewards, values = rng.normal(size=(2, length + 1, slots))
    ended = rng.random((length + 1, slots)) < 0.1
    ended[-1] = False
    theirs = RolloutBuffer(length, Box(0, 1), Box(0, 1), "cpu", gae_lambda=0.8, gamma=0.9, n_envs=slots)
    theirs.rewards[:], theirs.values[:], theirs.episode_starts[1:] = rewards[:-1], values[:-1], ended[:-2]
    theirs.compute_returns_and_advantage(torch.tensor(values[-1]), ended[-2])
    played = [Played(np.arange(slots), *step) for step in zip(values, rewards, ended, strict=True)]
    ours = lambda_returns(played, 0.9, 0.8).reshape(-1, slots)
    np.testing.assert_allclose(ours[:-1], theirs.returns, atol=1e-5)
    assert np.isnan(ours[-1]).all()


def test_the_rewards_of_steps_without_a_choice_go_to_the_last_choice():
    steps = [([0], [9.0], 1.0, False), ([], [], 2.0, False), ([], [], 4.0, True), ([0], [9.0], 8.0, True)]
    played = [Played(np.array(slots, int), np.array(v), np.array([r]), np.array([end])) for slots, v, r, end in steps]
    assert lambda_returns(played, 0.5, 0.3).tolist() == [3.0, 8.0]


def test_rollouts_record_the_probabilities_that_the_policy_gives():
    rng, envs = np.random.default_rng(0), environments_of("light", "heavy")
    actor, critic, spaces = untrained(WINDOWS), untrained(WINDOWS), (WINDOWS.space(), Box(-1, 1))
    policy = RivalPolicy(*spaces, lambda _: 0, actor=actor, critic=critic, log_std_init=-1.0)
    collector = Collector(envs, Shaping(envs, {}), True, rng)
    decisions, _ = collector.collect(policy.mlp_extractor, float(np.exp(-1)))
    batch = next(decisions.get(500))
    values, log_probabilities, _ = policy.evaluate_actions(batch.observations, batch.actions)
    np.testing.assert_allclose(log_probabilities.detach(), batch.old_log_prob, atol=1e-4)
    np.testing.assert_allclose(values.detach()[:, 0], batch.old_values, atol=1e-5)


@pytest.mark.parametrize("road", [{}, {"approach_length": 1200}])
def test_where_there_is_no_choice_the_action_moves_no_arrival_by_a_millisecond(road):
    envs, skipped = environments_of(cav_env.Scenario("all-paths-15", road=road), observation="basic"), 0
    shaping = Shaping(envs, {})
    for step in range(120):
        shaping.rewards()
        forced, twin = shaping.difficulties[envs.slots] == NO_CHOICE, copy.deepcopy(envs) if step % 20 == 19 else None
        envs.step(np.ones(len(forced)))
        if twin:
            twin.step(np.where(forced, -1.0, 1.0))
            arrivals = (30 * each.observations[:, FEATURE["earliest_at_boundary"]] for each in (twin, envs))
            np.testing.assert_allclose(*arrivals, atol=1e-3)
            skipped += forced.sum()
    assert skipped > 100


def test_only_conflicts_and_slowness_are_charged():
    def charged(action, *arrivals, row=0):
        envs = environments_of(listed(*arrivals))
        shaping, total = Shaping(envs, dict.fromkeys(TERM_NAMES, 0.0)), 0.0
        for step in range(40):
            envs.step(np.full(len(envs.slots), action(step)))
            total -= shaping.rewards()[row] / REWARD_SCALE
        return total

    alone = (0.0, "EB", "EB", 15.0)
    assert charged(lambda _: 1.0, alone) == pytest.approx(0, abs=1e-4)
    assert charged(lambda _: 1.0, alone, (5.0, "NB1", "NB1", 15.0)) == pytest.approx(0, abs=1e-4)
    first, second = (charged(lambda _: 1.0, alone, (0.5, "NB1", "NB1", 15.0), row=row) for row in (0, 1))
    assert second > 1
    assert first == pytest.approx(0.3 * second, rel=0.1)
    assert charged(lambda step: -1.0 if step < 10 else 1.0, alone) == pytest.approx(0, abs=1e-4)
    assert charged(lambda step: -1.0 if step > 25 else 0.0, alone) > 1


def charges_by_basic_features(rows, limits):
    """For each second: for rivals, for the leader and for slowness, as docs/training.md has them."""

    def column(name):
        return rows[:, FEATURE[name]].astype(float)

    def ramp(whom, seconds):
        return 0.8 * column(f"{whom}_present") * np.clip((limits.headway + 0.1 - seconds) / 0.3, 0, 1)

    rivals = [
        ramp(whom, 10 * abs(column(f"{whom}_time_difference"))) * np.where(column(f"{whom}_entered_first"), 1, 0.3)
        for whom in (f"rival_{rank}" for rank in range(6))
    ]
    reachable = 30 * column("speed") + limits.max_acceleration * 30 * column("earliest_at_boundary")
    slowness = 2 * np.clip(limits.merge_speed - reachable, 0, 3)
    return np.max(rivals, axis=0), ramp("leader", -10 * column("leader_time_difference")), slowness


def test_the_charges_are_those_that_the_basic_features_give():
    envs, rng, found = environments_of("heavy", observation="basic"), np.random.default_rng(0), []
    shaping, scenario = Shaping(envs, dict.fromkeys(TERM_NAMES, 0.0)), envs.batches[0].scenario[0]
    for _ in range(120):
        drove = envs.slots
        envs.step(rng.normal(np.cos(drove), 0.5))  # some slots dawdle, and others hurry
        sixth = envs.observations[:, FEATURE["rival_5_present"] :][:, :2]
        shows_all = (sixth[:, 0] == 0) | (10 * abs(sixth[:, 1]) > scenario.limits.headway + 0.1)
        slots = np.intersect1d(drove, envs.slots[shows_all])
        charged = -shaping.rewards()[slots] / (REWARD_SCALE * scenario.step_length)
        found.append((charged, *charges_by_basic_features(envs.observations_of(slots), scenario.limits)))
    charged, rivals, leader, slowness = np.concatenate(found, axis=1)
    agrees = np.isclose(charged, rivals + leader + slowness, atol=1e-3)
    assert agrees[leader == 0].all()
    assert agrees[leader > 0].mean() > 0.95  # `windows` shows only three of the rivals that a leader may hide
    for kind in (slowness == 6, (leader > 0) & (rivals == 0), (leader > rivals) & (rivals > 0)):
        assert agrees[kind].sum() > 100


def test_the_memory_holds_the_latest_examples():
    memory, rng = Memory(5), np.random.default_rng(0)
    for labels, held in (([1, 2, 3], {1, 2, 3}), ([4, 5, 6, 7], {3, 4, 5, 6, 7})):
        memory.add(np.array(labels)[:, None], np.array(labels))
        observations, drawn = memory.draw(100, rng)
        assert set(drawn) == held
        assert (observations[:, 0] == drawn).all()
