"""-v1's features that say who must wait, and for how long, against what driving shows."""

import numpy as np
import pytest

import cav_env
from cav_env import intersections_v1
from cav_env.sim.observing.versions import V1
from tests.helpers import listed

HEADWAY = 1.5


def seen_after(steps, *arrivals):
    """Each vehicle's quantities, after so many steps at full throttle."""
    env = intersections_v1.vector_env(listed(*arrivals))
    env.reset(seed=0)
    for _ in range(steps):
        rows = env.step(np.ones((1, env.slots, 1)))[0][0]
    return [{name: V1.quantity(name, row[None]).item() for name in V1.feature_names} for row in rows]


def test_the_later_of_two_waits_until_it_is_a_headway_behind():
    early, late = sorted(seen_after(2, (0, "EB", "EB", 15), (0.5, "NB1", "NB1", 15)), key=lambda each: each["wait"])
    apart = early["rival_0_time_difference"]
    assert 0 < apart < HEADWAY
    assert (early["wait"], late["wait"]) == pytest.approx((0, HEADWAY - apart), abs=1e-4)
    assert (early["rival_0_wait"], late["rival_0_wait"]) == pytest.approx((late["wait"], 0), abs=1e-4)
    assert late["margin_behind_rivals"] == pytest.approx(-late["wait"], abs=1e-4)
    assert late["wait_for_a_gap"] == pytest.approx(late["wait"], abs=1e-4)
    assert early["margin_ahead_of_rivals"] == pytest.approx(0, abs=1e-4)  # once the other has waited


def test_a_follower_inherits_the_wait_of_a_leader_that_goes_its_way():
    env = intersections_v1.vector_env("heavy", num_worlds=8)
    policy, (rows, _) = cav_env.make_policy("give-way", env), env.reset(seed=0)
    for _ in range(50):
        rows, *_, info = env.step(policy(rows))
    led = info["leader_slot"] >= 0
    own, leaders = rows[led], rows[led.nonzero()[0], info["leader_slot"][led]]
    margin, theirs, wait = (V1.quantity(name, own) for name in ("leader_headway_margin", "leader_wait", "wait"))
    chosen = (V1.quantity("turn", own) == V1.quantity("turn", leaders)) & (np.abs(margin) < 2) & (wait < 4)
    assert (wait >= theirs - margin - 1e-4)[chosen].all()
    assert (np.isclose(wait, theirs - margin, atol=1e-4) & (theirs > 0.1))[chosen].any()


def test_one_without_the_time_to_give_way_goes_first_though_it_is_later():
    """The side street's is due at the second junction just before the one that has passed the first."""
    through, side = seen_after(16, (0, "EB", "EB", 15), (8.0, "SB2", "SB2", 16))
    for own, other in ((through, side), (side, through)):
        assert own["rival_0_own_room_to_yield"] == pytest.approx(other["rival_0_room_to_yield"], abs=1e-4)
    assert abs(side["rival_0_time_difference"]) < HEADWAY
    assert (through["wait"] > 0) == (through["rival_0_own_room_to_yield"] > 0 and side["rival_0_time_difference"] > 0)
    assert (side["wait"] > 0) != (through["wait"] > 0)


@pytest.mark.parametrize("steps", [10, 12, 14])
def test_the_spare_time_is_what_braking_until_the_last_moment_gains(steps):
    env = intersections_v1.vector_env(listed((0, "EB", "EB", 15), step_length=0.05))
    rows, _ = env.reset(seed=0)
    for _ in range(10 * steps):
        rows = env.step(np.ones((1, 1, 1)))[0]
    spare, earliest, taken = V1.quantity("spare_time", rows[0]), V1.quantity("earliest_at_boundary", rows[0]), 0.0
    while V1.quantity("on_entry_road", rows[0]):
        brakes = V1.quantity("run_up_margin", rows[0]) > 1.0
        rows, taken = env.step(np.full((1, 1, 1), -1.0 if brakes else 1.0))[0], taken + 0.05
    assert 0.5 < spare < 8
    assert taken - earliest == pytest.approx(spare, abs=0.12)


@pytest.mark.parametrize("scenario", ["heavy", "grid"])
def test_neighbours_are_told_each_others_waits(scenario):
    env, checked = intersections_v1.vector_env(scenario, num_worlds=2), 0
    policy, (rows, _) = cav_env.make_policy("give-way", env), env.reset(seed=0)
    for _ in range(150):
        rows, *_, info = env.step(policy(rows))
        waits = rows[:, :, V1.feature_names.index("wait")]
        for name, slots in (("leader", info["leader_slot"]), ("rival_0", info["rival_slots"][:, :, 0])):
            there = slots >= 0
            told, true = rows[there, V1.feature_names.index(f"{name}_wait")], waits[there.nonzero()[0], slots[there]]
            assert (told == true).all() if name == "leader" else (told <= true).all()
            checked += ((told == true) & (true > 0)).sum()
    assert checked > 500
