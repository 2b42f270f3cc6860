import numpy as np
import pytest
from stable_baselines3.common.evaluation import evaluate_policy

import cav_env
from cav_env.intersections_v1 import sb3_env
from cav_env.observations.windows import WINDOWS
from tests.helpers import assert_same


class FullThrottle:
    def predict(self, observations, **_):
        return np.ones((len(observations), 1), np.float32), None


def played(env, policy, count, seed=0):
    env.seed(seed)
    policy, observations = cav_env.make_policy(policy, env), env.reset()
    for _ in range(count):
        before = observations
        observations, rewards, dones, infos = env.step(policy(observations))
        yield before, observations, rewards, dones, infos


@pytest.mark.parametrize("policy", ["give-way", "random"])
@pytest.mark.parametrize(
    ("scenario", "rows"), [("light", 512), ("heavy", 512), ("steady-heavy", 512), ("medium", None)]
)
def test_rows_are_full_and_worlds_out_of_step(scenario, rows, policy):
    steps = list(played(sb3_env(scenario, num_envs=rows), policy, 600))
    assert np.mean([step[0][:, 0] for step in steps]) >= 0.85
    if scenario == "heavy":
        newest = {
            info["world"]: info["vehicle_id"]
            for info in sorted(filter(None, steps[-1][4]), key=lambda i: i["vehicle_id"])
        }
        assert np.ptp(list(newest.values())) > 25


@pytest.mark.parametrize(
    ("policy", "options"),
    [
        ("expert", {}),
        ("random", {"shield": True, "actuation_noise": 0.1}),
        ("ppo", {"num_threads": 2}),
        ("signal-actuated", {"rules": "human-typical"}),
    ],
)
def test_pauses_change_no_trip_and_each_is_reported_once_with_its_whole_cost(policy, options):
    env, reported, paused = sb3_env("all-paths-30", num_envs=64, **options), [], 0
    episodes, worlds = env._core.simulator.episodes, len(env._core.simulator.episodes)
    for _, _, _, dones, infos in played(env, policy, 900):
        env._unreported[:] = 0  # no burn-in
        paused += sum(infos[row]["TimeLimit.truncated"] for row in np.flatnonzero(dones))
        reported += [(episodes[i["world"]].number, i["vehicle_id"], i["episode"]["r"]) for i in infos if "episode" in i]
    report = cav_env.evaluate(policy, "all-paths-30", max(reported)[0] + 1, seed=0, **options)
    costs = {(row["episode"], row["id"]): row["cost"] for row in report.vehicles}
    assert paused > 50
    assert len({trip[:2] for trip in reported}) == len(reported) > 200
    assert [-trip[2] for trip in reported] == pytest.approx([costs[trip[:2]] for trip in reported])
    assert [sum(trip[0] == episode for trip in reported) for episode in (0, worlds)] == [30, 30]


def test_a_row_keeps_its_vehicle_until_it_is_done_and_a_paused_one_resumes_where_it_stood():
    holders, waiting, resumed = {}, {}, 0
    for before, _, rewards, dones, infos in played(sb3_env("heavy", num_envs=100), "give-way", 400):
        assert [bool(info) for info in infos] == before[:, 0].astype(bool).tolist()
        assert not dones[before[:, 0] == 0].any()
        for row, info in ((row, info) for row, info in enumerate(infos) if info):
            vehicle = info["world"], info["vehicle_id"]
            assert holders.setdefault(row, vehicle) == vehicle
            charges = 20 * (info["headway_breach"] + info["gap_breach"]) + 600 * info["collision"]
            assert rewards[row] == pytest.approx(-0.01 * (info["delay"] + charges), abs=1e-6)
            if vehicle in waiting:
                assert_same(before[row], waiting.pop(vehicle))
                resumed += 1
            if dones[row]:
                del holders[row]
                if info["TimeLimit.truncated"]:
                    waiting[vehicle] = info["terminal_observation"]
    assert resumed > 100


@pytest.mark.parametrize(("asked", "rows", "seeds"), [(10, 64, 80), (500, 64, 2), (256, 256, 4)])
def test_evaluate_policy_sees_a_fair_sample(asked, rows, seeds):
    """Under full throttle, both the first vehicles and those with short trips are far from the mean."""
    env, costs = sb3_env("heavy", num_envs=rows), []
    for seed in range(seeds):
        env.seed(seed)
        costs.append(-evaluate_policy(FullThrottle(), env, asked)[0])
    assert np.mean(costs) == pytest.approx(cav_env.evaluate("full-throttle", "heavy").to_dict()["mean_cost"], rel=0.1)


def test_a_world_that_outgrows_the_rows_is_truncated_with_a_warning():
    with pytest.warns(UserWarning, match="more than num_envs=8"):
        infos = [info for step in played(sb3_env("heavy", num_envs=8), "expert", 150) for info in step[4]]
    assert {info["TimeLimit.truncated"] for info in infos if "episode" in info} == {True}


def test_the_reported_cost_ignores_the_reward():
    def reported(**options):
        steps = played(sb3_env("all-paths-15", **options), "full-throttle", 300)
        return [info["episode"]["r"] for step in steps for info in step[4] if "episode" in info]

    assert reported() == reported(team_reward=True, discrete=3, reward_weights={"energy": 1.0}) != []


def crawling(rows):
    """Each vehicle crawls, so that the road fills up."""
    return np.where(WINDOWS.quantity("speed", rows) > 5.0, -1.0, 0.1)[:, None]


@pytest.mark.parametrize("policy", ["expert", crawling])
@pytest.mark.parametrize("base", ["heavy", "crossing"])
def test_the_default_rows_hold_every_vehicle_of_an_overloaded_road(base, policy, recwarn):
    env = sb3_env(cav_env.Scenario(base, demand={"vehicles": 200, "rate": 4.0}))
    most = max(
        np.bincount([info["world"] for info in step[4] if info] or [0]).max() for step in played(env, policy, 200)
    )
    assert most > (64 if base == "heavy" else 30)
    assert not [each for each in recwarn if "num_envs" in str(each.message)]


def test_a_trip_that_too_few_rows_cut_short_is_reported_as_unfinished():
    env = sb3_env("heavy", num_envs=8)
    with pytest.warns(UserWarning, match="reported as unfinished; leave num_envs out"):
        reports = [info["episode"] for step in played(env, "expert", 300) for info in step[4] if "episode" in info]
    delays = np.array([-report["r"] for report in reports]) - env.scenario.charges.unfinished
    assert len(reports) > 20
    assert (delays > -1e-6).all()
    assert (delays <= [0.5 * report["l"] + 1.5 for report in reports]).all()  # It is charged once.
