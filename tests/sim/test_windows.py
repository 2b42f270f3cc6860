"""The default features that say who must wait, and for how long, against what driving shows."""

import numpy as np
import pytest

import cav_env
from cav_env import intersections_v1
from cav_env.observations.windows import WINDOWS
from tests.helpers import listed

HEADWAY = 1.5


def seen_after(steps, *arrivals):
    """Each vehicle's quantities, after so many steps at full throttle."""
    env = intersections_v1.vector_env(listed(*arrivals))
    env.reset(seed=0)
    for _ in range(steps):
        rows = env.step(np.ones((1, env.slots, 1)))[0][0]
    return [{name: WINDOWS.quantity(name, row[None]).item() for name in WINDOWS.feature_names} for row in rows]


def test_the_later_of_two_waits_until_it_is_a_headway_behind():
    early, late = sorted(seen_after(2, (0, "NB1", "NB1", 15), (0, "EB", "EB", 15)), key=lambda each: each["wait"])
    apart = early["rival_0_time_difference"]
    assert 0 < apart < HEADWAY
    assert (early["wait"], late["wait"]) == pytest.approx((0, HEADWAY - apart), abs=1e-4)
    assert (early["rival_0_wait"], late["rival_0_wait"]) == pytest.approx((late["wait"], 0), abs=1e-4)
    assert late["rival_0_margin_behind"] == pytest.approx(-late["wait"], abs=1e-4)
    assert early["rival_0_margin_ahead"] == pytest.approx(0, abs=1e-4)  # once the other has waited
    assert early["rival_0_priority"] < 0 < late["rival_0_priority"]


def test_a_follower_inherits_the_wait_of_its_leader():
    env = intersections_v1.vector_env("heavy", num_worlds=8)
    policy, (rows, _) = cav_env.make_policy("give-way", env), env.reset(seed=0)
    for _ in range(50):
        rows, *_, info = env.step(policy(rows))
    led = info["leader_slot"] >= 0
    own, leaders = rows[led], rows[led.nonzero()[0], info["leader_slot"][led]]
    lead, margin, wait = (WINDOWS.quantity(name, own) for name in ("leader_headway_margin", "queue_margin", "wait"))
    theirs = WINDOWS.quantity("wait", leaders)
    chosen = (
        (WINDOWS.quantity("on_entry_road", leaders) == 1) & (np.abs(lead) < 2) & (np.abs(margin) < 3) & (theirs < 8)
    )
    assert margin[chosen] == pytest.approx((lead - theirs)[chosen], abs=1e-4)
    assert (wait >= np.minimum(-margin, WINDOWS.quantity("spare_time", own)) - 0.2)[chosen].all()
    assert (np.isclose(wait, -margin, atol=1e-4) & (theirs > 0.1))[chosen].any()


def test_the_room_is_the_spare_time_unless_a_follower_has_less():
    (alone,) = seen_after(10, (0, "NB1", "NB1", 15))
    assert alone["room"] == pytest.approx(0.85 * alone["spare_time"] - 0.1, abs=1e-4)
    env, cramped = intersections_v1.vector_env("heavy", num_worlds=8), 0
    policy, (rows, _) = cav_env.make_policy("expert", env), env.reset(seed=0)
    for _ in range(80):
        rows, *_, info = env.step(policy(rows))
        on_a_road = info["active"] & (WINDOWS.quantity("on_entry_road", rows.reshape(-1, rows.shape[2])) == 1).reshape(
            8, -1
        )
        room, spare = (WINDOWS.quantity(name, rows[on_a_road]) for name in ("room", "spare_time"))
        assert (room <= np.maximum(0.85 * spare - 0.1, 0) + 1e-4)[spare < 8].all()
        cramped += (room < 0.85 * spare - 0.5).sum()
    assert cramped > 100


def test_the_storage_margin_holds_a_vehicle_back_only_from_a_link_on_which_others_wait():
    assert seen_after(10, (0, "EB", "EB", 15))[0]["storage_margin"] == 3
    env, short = intersections_v1.vector_env("urban", num_worlds=32), 0
    policy, (rows, _) = cav_env.make_policy("give-way", env), env.reset(seed=0)
    for _ in range(200):
        rows, *_, info = env.step(policy(rows))
        margins, leaving = (WINDOWS.quantity(name, rows[info["active"]]) for name in ("storage_margin", "on_exit_road"))
        assert (margins[leaving == 1] == 3).all()
        short += (margins < 3).sum()
    assert short > 10


def test_the_slowing_margin_is_the_gap_left_behind_a_leader_that_brakes_to_its_lowest_speed():
    leader, follower = seen_after(14, (0, "NB1", "NB1", 13), (2, "NB1", "NB1", 16))
    distance, ahead, behind = leader["distance_to_boundary"], leader["speed"], follower["speed"]
    lowest = np.sqrt((ahead**2 + 15**2) / 2 - distance)  # from which it just regains v_merge, at 1 m/s²
    times = np.linspace(0, behind - lowest, 10_000)
    closed = np.trapezoid(behind - times - np.maximum(ahead - times, lowest), times)
    closed_to_a_stop = (behind**2 - ahead**2) / 2
    assert abs(closed - closed_to_a_stop) > 1
    assert follower["leader_slowing_margin"] == pytest.approx(
        follower["leader_stopping_margin"] + closed_to_a_stop - closed, abs=0.01
    )


def test_one_without_the_time_to_give_way_goes_first_though_it_is_later():
    """The side street's is due at the second junction just before one that has only the short link to wait on."""
    through, side = seen_after(24, (0, "EB", "EB", 15), (7.0, "SB2", "SB2", 15))
    assert -HEADWAY < through["rival_0_time_difference"] < 0
    assert through["rival_0_own_room_to_yield"] < 0 < through["rival_0_room_to_yield"]
    assert through["wait"] == 0
    assert side["wait"] == pytest.approx(HEADWAY + side["rival_0_time_difference"], abs=1e-4)


@pytest.mark.parametrize("steps", [10, 12, 14])
def test_the_spare_time_is_what_braking_until_the_last_moment_gains(steps):
    env = intersections_v1.vector_env(listed((0, "EB", "EB", 15), step_length=0.05))
    rows, _ = env.reset(seed=0)
    for _ in range(10 * steps):
        rows = env.step(np.ones((1, 1, 1)))[0]
    spare, earliest, taken = (
        WINDOWS.quantity("spare_time", rows[0]),
        WINDOWS.quantity("earliest_at_boundary", rows[0]),
        0.0,
    )
    while WINDOWS.quantity("on_entry_road", rows[0]):
        brakes = WINDOWS.quantity("run_up_margin", rows[0]) > 1.0
        rows, taken = env.step(np.full((1, 1, 1), -1.0 if brakes else 1.0))[0], taken + 0.05
    assert 0.5 < spare < 8
    assert taken - earliest == pytest.approx(spare, abs=0.12)


@pytest.mark.parametrize("scenario", ["heavy", "grid"])
def test_neighbours_are_told_each_others_waits(scenario):
    env, checked, others = intersections_v1.vector_env(scenario, num_worlds=8), 0, 0
    policy, (rows, _) = cav_env.make_policy("give-way", env), env.reset(seed=0)
    for _ in range(150):
        rows, *_, info = env.step(policy(rows))
        waits = rows[:, :, WINDOWS.feature_names.index("wait")]
        slots = info["rival_slots"][:, :, 0]
        there = (slots >= 0) & (rows[:, :, WINDOWS.feature_names.index("rival_0_junction")] == 0)
        told, true = rows[there, WINDOWS.feature_names.index("rival_0_wait")], waits[there.nonzero()[0], slots[there]]
        checked, others = checked + ((told == true) & (true > 0)).sum(), others + (told != true).sum()
    assert others < checked  # for some of the rivals it is the junction after next
    assert checked > 500
