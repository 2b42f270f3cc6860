import numpy as np
import pytest

import cav_env
from cav_env import Scenario
from cav_env.intersections_v1 import parallel_env
from cav_env.world.cost import FuelModel, fuel_rate
from tests.helpers import FEATURE, constant, listed, record, steps


def test_a_vehicle_enters_when_due_and_cruises_until_the_next_step():
    _, rows = record("full-throttle", listed((1.2, "EB", "EB", 14.0)))
    assert rows[0] == (1.2, 0, 10, 0.0, 14.0, 0.0)
    assert rows[1] == pytest.approx((1.5, 0, 10, 4.2, 14.0, 1.0))


def test_a_due_time_rounded_to_just_after_a_step_counts_as_that_step():
    vehicles, rows = record("expert", listed((1.0000005, "EB", "EB", 14.0)))
    assert vehicles[0]["entered"] == 1.0
    assert [row.time for row in rows[:2]] == [1.0, 1.5]


def test_vehicles_due_together_enter_a_headway_apart_with_the_shorter_path_first():
    vehicles, _ = record("expert", listed((0.2, "EB", "EB", 15), (0.2, "EB", "SB1", 15), (0.2, "EB", "NB1", 15)))
    assert [vehicle["destination"] for vehicle in vehicles] == ["SB1", "NB1", "EB"]
    assert [vehicle["entered"] for vehicle in vehicles] == pytest.approx([0.2, 1.7, 3.2])
    assert vehicles[2]["travel_time"] == pytest.approx(vehicles[2]["exited"] - 0.2)


def test_a_fast_vehicle_enters_slowly_enough_to_stop_behind_a_slow_one():
    _, rows = record(lambda rows: np.zeros((len(rows), 1)), listed((0, "EB", "EB", 8), (3, "EB", "EB", 25)))
    speed = next(row.speed for row in rows if row.vehicle == 1)
    assert speed**2 / 2 + 5 + 0.2 * speed == pytest.approx(3 * 8 + 8**2 / 2)


def test_time_skips_an_empty_road():
    env = parallel_env(listed((0, "EB", "SB1", 15), (86_400.2, "EB", "SB1", 15)))
    assert len(steps(env, constant(env, 1.0))) < 140


def test_gridlock_comes_after_its_patience_and_terminates():
    env = parallel_env(listed((0, "EB", "EB", 15)))
    history = steps(env, constant(env, -1.0))
    assert (len(history) - 1) * 0.5 == 136.0  # the first step after 120 + 15.83 s
    _, _, terminated, truncated, infos = history[-1]
    assert (terminated, truncated) == ({"vehicle_0": True}, {"vehicle_0": False})
    assert infos["vehicle_0"]["unfinished"] == 1


def test_max_cycles_truncates_without_a_charge():
    env = parallel_env("medium", max_cycles=30)
    history = steps(env, cav_env.make_policy("expert", env), seed=0)
    _, rewards, terminated, truncated, _ = history[-1]
    assert len(history) == 31
    assert all(truncated.values())
    assert not any(terminated.values())
    assert min(rewards.values()) > -2
    report = cav_env.evaluate("expert", episodes=1, seed=0, max_cycles=30).to_dict()
    assert report["unfinished"] == 60
    assert report["mean_cost"] < 1


@pytest.mark.parametrize("policy", ["expert", "fifo", "random", "full-throttle", lambda rows: -rows[:, :1]])
def test_returns_add_up_to_minus_the_cost(policy):
    env = parallel_env("heavy")
    history = steps(env, cav_env.make_policy(policy, env), seed=4)
    vehicles = cav_env.evaluate(policy, "heavy", episodes=1, seed=4).vehicles
    for vehicle in vehicles:
        agent = f"vehicle_{vehicle['id']}"
        if vehicle["entered"] is not None:
            assert sum(step[1].get(agent, 0) for step in history[1:]) == pytest.approx(-vehicle["cost"], abs=1e-9)
            for key in ("fuel_ml", "energy"):
                assert sum(step[4][agent][key] for step in history[1:] if agent in step[4]) == pytest.approx(
                    vehicle[key]
                )
    outside = sum(vehicle["cost"] for vehicle in vehicles if vehicle["entered"] is None)
    assert sum(info["never_entered_cost"] for info in history[-1][4].values()) == pytest.approx(outside)


def test_waiting_outside_is_paid_on_the_first_step_that_a_vehicle_acts():
    env = parallel_env(listed((0, "EB", "SB1", 15), (0, "EB", "EB", 15)))
    rewards = [step[1]["vehicle_1"] for step in steps(env, constant(env, 1.0))[1:] if "vehicle_1" in step[1]]
    assert rewards[:3] == pytest.approx([0.0, -1.5, 0.0], abs=1e-9)


def test_no_policy_gets_a_lone_vehicle_far_under_its_free_flow_time():
    """Easing off shifts where the steps fall around a boundary, which is the only thing left to exploit."""
    lone = Scenario(demand={"vehicles": 1, "rate": 1.0, "entry_speed": [5, 25]}, road={"approach_length": 450})
    rng = np.random.default_rng(0)
    policies = ["full-throttle", "expert"] + [
        lambda rows, share=share: np.where(rng.random((len(rows), 1)) < share, rng.uniform(-1, 1), 1.0)
        for share in (0.02, 0.1)
    ]
    for scenario in (lone, Scenario(demand={"vehicles": 1, "rate": 1.0})):
        for policy in policies:
            assert min(row["delay"] for row in cav_env.evaluate(policy, scenario, episodes=500).vehicles) > -0.1


def test_a_lone_expert_loses_only_its_cruise():
    report = cav_env.evaluate("expert", Scenario(demand={"vehicles": 1, "rate": 1.0}), episodes=300)
    assert max(row["delay"] for row in report.vehicles) < 0.21


def test_stalling_crashing_early_and_blocking_an_entry_cost_more_than_driving():
    scenario = listed(*((1.5 * place, "EB", "EB", 8.0) for place in range(8)))

    def ram(rows):  # whoever leads stops, and the next runs into it
        return np.where(rows[:, [FEATURE["leader_present"]]] > 0, 1.0, -1.0)

    def stall(rows):
        return -np.ones((len(rows), 1))

    driving, blocking, ramming = (
        cav_env.evaluate(p, scenario, episodes=1, observation="basic").vehicles for p in ("expert", stall, ram)
    )
    assert sum(row["entered"] is None for row in blocking) >= 4
    assert {row["outcome"] for row in ramming[:2]} == {"crashed"}
    for drove, blocked, rammed in zip(driving, blocking, ramming, strict=True):
        assert drove["cost"] + 300 < min(blocked["cost"], rammed["cost"])
    assert blocking[0]["cost"] < ramming[0]["cost"]


def test_fuel_and_energy_are_the_integrals_along_the_trajectory():
    (vehicle,), rows = record("random", listed((0.1, "EB", "SB1", 15.0)))
    ends = [*(row.time for row in rows[1:]), vehicle["exited"]]
    fuel = energy = 0.0
    for row, end in zip(rows, ends, strict=True):
        since = np.linspace(0, end - row.time, 501)
        v, u = row.speed + row.acceleration * since, max(row.acceleration, 0)
        rate = (
            0.1569 + 2.450e-2 * v - 7.415e-4 * v**2 + 5.975e-5 * v**3 + u * (0.07224 + 9.681e-2 * v + 1.075e-3 * v**2)
        )
        fuel += np.trapezoid(rate, since)
        energy += row.acceleration**2 / 2 * since[-1]
    assert (vehicle["fuel_ml"], vehicle["energy"]) == pytest.approx((fuel, energy))


def test_the_fuel_coefficients_can_be_set():
    scenario = listed((0, "EB", "SB1", 15.0), fuel={"b2": 7.415e-4})
    (vehicle,), _ = record(lambda rows: np.zeros((len(rows), 1)), scenario)
    assert vehicle["fuel_ml"] == pytest.approx(41 * (fuel_rate(15, 0, FuelModel()) + 2 * 7.415e-4 * 225))


def test_human_drivers_have_their_own_accelerations_and_no_envelope_or_headway():
    scenario = listed((0, "EB", "EB", 25), (1.9, "NB1", "NB1", 25))
    vehicles, _ = record(lambda rows: np.ones((len(rows), 1)), scenario, rules="human-typical")
    assert [(row["travel_time"], row["headway_breach"]) for row in vehicles] == [
        (pytest.approx(760 / 25), False),
        (pytest.approx(630 / 25), False),
    ]
    env = parallel_env(listed((0, "EB", "EB", 15)), rules="human-typical")
    env.reset()
    assert [env.step({"vehicle_0": [a]})[4]["vehicle_0"]["acceleration"] for a in (1, -1)] == [2.6, -9]


def test_a_policy_refuses_other_rules_than_its_own():
    with pytest.raises(ValueError, match="expert needs an environment with rules='standard'"):
        cav_env.make_policy("expert", parallel_env(rules="human-gentle"))
