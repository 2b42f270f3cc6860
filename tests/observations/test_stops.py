"""What the default observation says where vehicles stop and start, against what driving on then shows."""

import copy

import numpy as np
import pytest

import cav_env
from cav_env import intersections_v1
from cav_env.benchmark.suite import road_named
from cav_env.observations.patience import PATIENCE
from cav_env.observations.time_windows import LATER
from cav_env.observations.windows import WINDOWS
from tests.scenarios.sumo.helpers import quietly


def seen(name, rows):
    return WINDOWS.quantity(name, rows.reshape(-1, rows.shape[-1])).reshape(rows.shape[:-1])


def with_lorries(site):
    lorry = {"name": "lorry", "share": 0.15, "vehicle_class": "trailer"}
    return quietly(road_named(site).scenario(), demand={"duration": 120, "scale": 1.2}, traffic={"types": [lorry]})


def played(scenario, steps, policy="expert", worlds=4, **options):
    """Yield the environment, its rows and its infos after each step."""
    env = intersections_v1.vector_env(scenario, num_worlds=worlds, **options)
    act, (rows, _) = cav_env.make_policy(policy, env), env.reset(seed=0)
    for _ in range(steps):
        rows, *_, info = env.step(act(rows))
        yield env, rows, info


@pytest.mark.parametrize("road", ["urban", "crossing"])
def test_a_vehicle_that_stands_at_a_red_expects_to_wait_for_the_green(road):
    checked = 0
    for env, rows, info in played(road, 300, "full-throttle", lights=True, shield=True):
        red, distance, left = np.moveaxis(rows[..., -3:], -1, 0) * np.array([1, 500, 120])[:, None, None]
        waits = info["active"] & (red == 1) & (distance < 2) & (env.view.vehicles.speed == 0) & (left < 7)
        waits &= seen("conflicts_ahead", rows) > 0
        # From the line it takes under 2.5 s to its first conflict, and a wait counts from its earliest arrival there.
        assert (seen("wait", rows)[waits] > left[waits] - 2.5).all()
        checked += (waits & (left > 3)).sum()
    assert checked > 20


@pytest.mark.parametrize("road", ["urban", "crossing"])
def test_nobody_with_a_green_is_told_of_a_conflict_with_those_who_wait_at_a_long_red(road):
    checked = 0
    for env, rows, info in played(road, 300, "full-throttle", lights=True, shield=True):
        is_held = (rows[..., -3] == 1) & (rows[..., -1] * 120 > 9) & (rows[..., -2] * 500 < 30)
        is_coming = info["active"] & (rows[..., -5] == 1) & (rows[..., -2] * 500 < 30) & (env.view.vehicles.speed > 6)
        for rank, slots in enumerate(np.moveaxis(info["rival_slots"], -1, 0)):
            pairs = is_coming & (slots >= 0) & np.take_along_axis(is_held, slots, axis=1)
            pairs &= (seen(f"rival_{rank}_junction", rows) < LATER) & (seen(f"rival_{rank}_stopping_margin", rows) > 0)
            assert (seen(f"rival_{rank}_margin_ahead", rows)[pairs] > 0).all()
            checked += pairs.sum()
    assert checked > 20


def test_a_rival_that_stalls_in_the_conflict_is_seen_to_hold_it_for_long():
    arrivals = [(0, "west_in", "east_out", 8), (4, "south_in", "north_out", 8)]
    scenario = cav_env.Scenario("crossing", demand={"arrivals": arrivals})
    env = intersections_v1.vector_env(scenario)
    rows, _ = env.reset(seed=0)
    checked = 0
    for _ in range(60):
        first, second = rows[0, :2]
        stalls = seen("in_junction", first) == 1 or seen("stopping_margin", first) < -8
        keeps_back = seen("stopping_margin", second) < 8 and seen("present", second) == 1
        rows, *_, info = env.step(np.array([[[-1.0 if stalls else 1.0], [-1.0 if keeps_back else 1.0]]]))
        first, second = rows[0, :2]
        if seen("speed", first) == 0 and seen("speed", second) < 1 and info["rival_slots"][0, 1, 0] == 0:
            assert seen("rival_0_stopping_margin", second) < 0 < seen("stopping_margin", second)
            assert seen("rival_0_margin_behind", second) < -3
            checked += 1
    assert checked > 5


@pytest.mark.parametrize("site", ["automated-train-077", "automated-train-103"])
def test_a_vehicle_that_brakes_stops_its_stopping_margin_before_the_junction(site):
    checked = 0
    for step, (env, rows, info) in enumerate(played(road_named(site).scenario(), 120, worlds=2)):
        margins = seen("stopping_margin", rows)
        chosen = info["active"] & (seen("in_junction", rows) == 0) & (margins > 0.5) & (margins < 19)
        if step % 10 == 0 and chosen.any():
            braking = copy.deepcopy(env)
            for _ in range(16):
                later, *_, after = braking.step(np.full((2, env.slots, 1), -1.0))
            chosen &= after["active"] & (after["vehicle_id"] == info["vehicle_id"])
            assert seen("distance_to_boundary_fine", later)[chosen] == pytest.approx(margins[chosen], abs=0.3)
            checked += chosen.sum()
    assert checked > 5


@pytest.mark.parametrize("site", ["mixed-train-167", "lights-train-121", "lights-train-026"])
def test_among_drivers_the_storage_margin_says_whether_their_rules_leave_room(site):
    was_refused, refused, went = False, 0, 0
    for env, rows, info in played(road_named(site).scenario(), 700, "full-throttle", shield=True):
        room, margin = seen("storage_margin", rows), seen("stopping_margin", rows)
        assert set(room[info["active"]]) <= {-3, 3}
        went += (env.view.vehicles.speed[was_refused & info["active"]] > 1).sum()
        was_refused = info["active"] & (room < 0) & (margin > 0) & (margin < 0.6) & (env.view.vehicles.speed == 0)
        refused += was_refused.sum()
    assert went < 0.05 * refused  # Within a step, one that decides earlier may leave the link and make room.


def test_of_two_that_could_queue_behind_opposing_left_turns_in_the_same_step_only_one_is_shown_room():
    turning, following = [(0, "EB", "NB1", 14), (0, "WB", "SB1", 14)], [(2.5, "EB", "EB", 14), (2.5, "WB", "WB", 14)]
    road = road_named("lights-train-026").scenario()
    scenario = cav_env.Scenario(road, demand={"arrivals": turning + following}, traffic={"automated_share": 1.0})
    rows = next(rows[0] for _, rows, _ in played(scenario, 80, "human", 1) if seen("storage_margin", rows).min() < 0)
    assert seen("distance_to_boundary", rows)[2:].min() > 40  # Both can still stop, in 23 m.
    assert seen("storage_margin", rows)[2:].tolist() == [3, -3]


def test_the_storage_margin_says_no_room_only_among_drivers():
    least = min(
        seen("storage_margin", rows)[info["active"]].min(initial=3)
        for _, rows, info in played(road_named("automated-train-074").scenario(), 200, "give-way")
    )
    assert least == pytest.approx(-2)


def test_a_rival_that_stays_stuck_short_of_the_conflict_drops_out_of_sight_and_one_inside_it_never_does():
    def last_seen(brakes_at):
        """The first vehicle stops for good, and the second waits at its line. Return for how long it sees the first."""
        arrivals = [(0, "west_in", "east_out", 8), (4, "south_in", "north_out", 8)]
        env = intersections_v1.vector_env(quietly("crossing", demand={"arrivals": arrivals}))
        (rows, _), times = env.reset(seed=0), []
        for _ in range(140):
            first, second = rows[0, :2]
            stalls = seen("in_junction", first) == 1 or seen("stopping_margin", first) < brakes_at
            keeps_back = seen("stopping_margin", second) < 8
            rows, *_, info = env.step(np.array([[[-1.0 if stalls else 1.0], [-1.0 if keeps_back else 1.0]]]))
            if seen("speed", rows[0, 0]) == 0 and info["rival_slots"][0, 1, 0] == 0:
                assert seen("rival_0_stopping_margin", rows[0, 1]) < 0
                times.append((env.view.time[0], seen("rival_0_room_to_yield", rows[0, 1])))
        return times[-1][0] - times[0][0], times[-1][1]

    (short_of_it, its_room), (inside, no_room) = last_seen(3), last_seen(-8)
    assert short_of_it == pytest.approx(PATIENCE, abs=1)
    assert inside > 3 * PATIENCE
    assert no_room < 0 < its_room


def test_the_gap_to_a_lorry_does_not_jump_when_it_swings_into_a_bend():
    before, checked = None, 0
    for env, rows, info in played(with_lorries("automated-train-065"), 300):
        gaps, speeds = seen("leader_gap", rows), env.view.vehicles.speed.copy()
        leaders = np.take_along_axis(info["vehicle_id"], info["leader_slot"], axis=1)
        pairs = np.where(info["active"] & (info["leader_slot"] >= 0), info["vehicle_id"] * 1000 + leaders, -1)
        if before is not None:
            same = (pairs >= 0) & (pairs == before[0])
            # Behind a leader that stands, the gap shrinks by the follower's own stride.
            assert (before[1] - gaps < env.scenario.step_length * np.maximum(speeds, before[2]) + 0.5)[same].all()
            checked += same.sum()
        before = pairs, gaps, speeds
    assert checked > 1000


@pytest.mark.parametrize("site", ["mixed-train-167", "lights-train-121"])
def test_among_drivers_the_waiting_margin_moves_on_to_the_next_gate_once_a_vehicle_is_committed(site):
    before_a_gate = beyond_it = 0
    for _, rows, info in played(road_named(site).scenario(), 300, "full-throttle", shield=True):
        waiting, stopping = (seen(name, rows)[info["active"]] for name in ("waiting_margin", "stopping_margin"))
        assert (waiting > -0.6).all()  # Only a red can make it negative, and then by half a metre.
        before_a_gate += ((np.abs(waiting - stopping) < 0.01) & (stopping < 19)).sum()
        beyond_it += ((stopping < 0) & (waiting > 0) & (waiting < 39)).sum()
    assert min(before_a_gate, beyond_it) > 50
