import copy
import pickle

import numpy as np
import pytest

import cav_env
from benchmarks.safety_sweep import OVERLOADS
from cav_env import Scenario
from cav_env.baselines.signals.policies import SIGNAL_POLICIES
from cav_env.intersections_v1 import parallel_env, vector_env
from cav_env.policies.names import needs_lights, rules_of
from cav_env.scenarios.scenario import NAMED_DEMANDS
from cav_env.sim.drivers.following import acceleration_to_stop_within, braking_distance
from cav_env.utils.seeding import EVALUATION_SEED
from cav_env.world.geometry import EAST, NORTH, SOUTH, WEST
from cav_env.world.lights import GREEN, RED, YELLOW, Timing
from cav_env.world.rules import RULE_NAMES, named_rules
from tests.baselines.signals.helpers import Recording, starting_at_zero
from tests.helpers import BURSTS, assert_same, listed, steps
from tests.judge import judge

FIXED_TIME = ("signal", "signal-typical")
WITH_THE_PLANNER = (*SIGNAL_POLICIES, "signal-cav")
ONE_JUNCTION = {"road": {"junctions": 1}}
INCIDENTS = ("crashed", "unfinished", "headway_breaches", "gap_breaches")


@pytest.mark.parametrize("policy", SIGNAL_POLICIES)
def test_no_named_scenario_has_an_incident(policy):
    for name in NAMED_DEMANDS:
        result = cav_env.evaluate(policy, name, episodes=4, seed=5).to_dict()
        assert [result[kind] for kind in INCIDENTS] == [0] * 4, name


def test_the_planner_has_no_incident_at_the_lights_of_any_burst():
    for report in cav_env.evaluate("signal-cav", BURSTS, episodes=1, seed=5):
        assert report.incidents == [], report.scenario


@pytest.mark.parametrize("scenario", ["four-paths-1200", "heavy"])
@pytest.mark.parametrize("policy", WITH_THE_PLANNER)
def test_the_trajectories_are_safe_and_nobody_enters_on_red(policy, scenario):
    recording = Recording(policy, scenario)
    verdict = judge(recording.rows)
    assert verdict.cell_overlaps == 0
    assert verdict.least_gap_margin > 0
    assert GREEN in recording.entry_colours()
    assert RED not in recording.entry_colours()
    if policy == "signal-cav":
        assert verdict.clean
        assert verdict.fastest_crossing <= 15.26
        assert verdict.hardest_acceleration <= 1
    else:
        assert max(row.acceleration for row in recording.rows) <= (1.0 if policy == "signal" else 2.6) + 1e-6


def test_a_queue_back_to_the_line_does_not_make_an_automated_vehicle_enter_on_red():
    scenario, timing = Scenario(demand={"vehicles": 250, "rate": 0.8}), Timing(40, (23, 19), (0, 25))
    recording = Recording("signal-cav", scenario, timing, episode=8, seed=EVALUATION_SEED)
    assert RED not in recording.entry_colours()
    assert recording.incidents() == []


def test_fixed_lights_follow_their_timing():
    timing = starting_at_zero(40, (18, 9), (0, 7))
    recording = Recording("signal", listed(*((5.0 * due, "EB", "EB", 15) for due in range(12))), timing)
    assert recording.spells(0, EAST)[:4] == [(GREEN, 18), (YELLOW, 4), (RED, 18), (GREEN, 18)]
    assert recording.spells(0, NORTH)[:4] == [(RED, 23), (GREEN, 12), (YELLOW, 4), (RED, 24)]
    assert recording.spells(1, WEST)[:4] == [(RED, 7), (GREEN, 9), (YELLOW, 4), (RED, 27)]
    assert recording.spells(1, SOUTH)[1:5] == [(YELLOW, 4), (RED, 15), (GREEN, 21), (YELLOW, 4)]


@pytest.mark.parametrize("policy", FIXED_TIME)
def test_a_vehicle_waits_at_the_line_for_its_green(policy):
    recording = Recording(policy, listed((0, "NB1", "NB1", 15), **ONE_JUNCTION), starting_at_zero(100, (65,), (0,)))
    (waiting,) = (row for row in recording.rows if row.time == 65)
    assert (waiting.position, waiting.speed) == pytest.approx((299, 0), abs=0.3)
    assert 70 <= next(recording.crossings()).time < 72


@pytest.mark.parametrize("policy", ["signal", "signal-typical"])
def test_a_human_passes_on_yellow_only_if_too_close_to_stop(policy):
    def colours(green):
        timing = starting_at_zero(60, (green,), (0,))
        return Recording(policy, listed((0, "EB", "EB", 25), **ONE_JUNCTION), timing).entry_colours()

    assert colours(10) == [YELLOW]  # 50 m from the line
    assert colours(7) == [GREEN]  # 125 m from it, so it waits for the next


@pytest.mark.parametrize("policy", SIGNAL_POLICIES)
def test_a_left_turn_yields_to_oncoming_traffic(policy):
    oncoming = [(1.0 + 2.5 * number, "WB", "WB", 15) for number in range(8)]
    timing = starting_at_zero(120, (100,), (0,))

    def entries_to_cell_2(*rows):
        crossings = Recording(policy, listed(*rows, **ONE_JUNCTION), timing).crossings()
        return [crossing.time for crossing in crossings if crossing.zone == 2]

    (alone,) = entries_to_cell_2((0, "EB", "NB1", 15))
    undisturbed = entries_to_cell_2((0, "EB", "EB", 15), *oncoming)  # a driver's gaps go with its id
    turner, *others = entries_to_cell_2((0, "EB", "NB1", 15), *oncoming)
    assert alone < undisturbed[1]
    assert turner > others[-1]
    assert others == pytest.approx(undisturbed)


def test_an_actuated_green_rests_gaps_out_and_maxes_out():
    def first_green(platoon, side_road=True):
        rows = [(1.6 * number, "EB", "EB", 25) for number in range(platoon)] + [(15, "NB1", "NB1", 15)] * side_road
        recording = Recording("signal-actuated", listed(*rows, **ONE_JUNCTION), Timing(80, (60,), (0,)))
        last = max(time for _, zone, time, from_road in recording.crossings() if zone == 3 and from_road)
        return recording.spells(0, EAST), last

    spells, _ = first_green(10, side_road=False)
    assert [colour for colour, _ in spells] == [GREEN]
    spells, last_passed = first_green(10)
    assert spells[1] == (YELLOW, 4)
    assert spells[0][1] == pytest.approx(last_passed, abs=2)
    spells, last_passed = first_green(45)
    assert spells[0] == (GREEN, 60)
    assert last_passed > 75


@pytest.mark.parametrize("policy", FIXED_TIME)
def test_a_full_link_does_not_spill_into_the_junction(policy):
    scenario = listed(*((2.0 * number, "EB", "EB", 15) for number in range(25)))
    recording = Recording(policy, scenario, starting_at_zero(120, (100, 5), (0, 0)))
    standing = [row for row in recording.rows if row.time == 104]
    assert sum(row.zone == 13 for row in standing) == 15
    assert not [row for row in standing if 300 < row.position < 334]


@pytest.mark.parametrize(
    "scenario",
    [
        *OVERLOADS[1:5],
        Scenario("all-paths-30", name="one junction", **ONE_JUNCTION),
        Scenario("all-paths-45", name="short links", road={"junctions": 5, "link_length": [15, 30, 400, 15]}),
        Scenario("all-paths-15", name="32 junctions", road={"junctions": 32}),
        Scenario("all-paths-15", name="short steps", step_length=0.2),
        Scenario(
            "all-paths-30", name="wide gaps", limits={"standstill_gap": 9, "headway": 2.5, "min_acceleration": -3}
        ),
    ],
    ids=lambda scenario: scenario.name,
)
@pytest.mark.parametrize("policy", WITH_THE_PLANNER)
def test_other_roads_and_overloads_have_no_incident(policy, scenario):
    junctions = scenario.road.junctions
    timing = Timing(44, (18,) * junctions, tuple(17 * junction % 44 for junction in range(junctions)))
    assert Recording(policy, scenario, timing).incidents() == []


@pytest.mark.parametrize("rules", RULE_NAMES)
def test_the_stopping_bound_is_exact_for_whole_steps(rules):
    brake = named_rules(rules, Scenario().limits).brake

    def distance_to_stop(speed, acceleration):
        distance = 0.0
        while speed > 0:
            end_speed = max(speed + 0.5 * acceleration, 0.0)
            distance, speed, acceleration = distance + 0.25 * (speed + end_speed), end_speed, -brake
        return distance

    for speed, spare in np.random.default_rng(0).uniform(0.01, (25, 5), (100, 2)):
        shortest = distance_to_stop(speed, -brake)
        assert braking_distance(speed, brake, 0.5) == pytest.approx(shortest)
        allowed = acceleration_to_stop_within(shortest + spare, speed, brake, 0.5)
        assert distance_to_stop(speed, allowed) == pytest.approx(shortest + spare)


@pytest.mark.parametrize("policy", WITH_THE_PLANNER)
def test_an_episode_is_the_same_alone_and_later_in_a_batch(policy):
    env = vector_env("all-paths-15", num_worlds=2, rules=rules_of(policy), lights=needs_lights(policy))
    act, (observations, info) = cav_env.make_policy(policy, env), env.reset(seed=3)
    returns = [0.0]
    while len(returns) < 3:
        observations, rewards, _, _, info = env.step(act(observations))
        returns[-1] += rewards[1].sum()
        if info["episode_over"][1]:
            returns.append(0.0)
    for episode, in_batch in zip((1, 3), returns, strict=False):
        alone = parallel_env("all-paths-15", rules=rules_of(policy), lights=needs_lights(policy))
        history = steps(alone, cav_env.make_policy(policy, alone), seed=3, options={"episode": episode})
        assert sum(sum(step[1].values()) for step in history[1:]) == pytest.approx(in_batch, abs=1e-9)


@pytest.mark.parametrize("policy", WITH_THE_PLANNER)
def test_copies_and_second_calls_give_the_same_actions(policy):
    env = parallel_env("all-paths-15", rules=rules_of(policy), lights=needs_lights(policy))
    act, (observations, _) = cav_env.make_policy(policy, env), env.reset(seed=3)
    for _ in range(50):
        observations = env.step(act(observations))[0]
    copies = [copy.deepcopy((env, act)), pickle.loads(pickle.dumps((env, act)))]
    while env.agents:
        actions = act(observations)
        assert_same(act(observations), actions)
        for other_env, other_act in copies:
            assert_same(other_act(observations), actions)
            other_env.step(actions)
        observations = env.step(actions)[0]


@pytest.mark.parametrize(
    ("policy", "scenario"),
    [
        *((name, "all-paths-30") for name in SIGNAL_POLICIES),
        ("signal-typical", "crossing"),
        ("signal-actuated", "crossing"),
    ],
)
def test_lights_are_state_of_the_world_so_a_pickled_one_goes_on_alike(policy, scenario):
    def colours(env):
        times = env.view.traffic().clocks["step"] * env.scenario.step_length
        return np.array([env.view.lights.forecast(world)(time) for world, time in enumerate(times)])

    env = vector_env(scenario, num_worlds=2, rules=rules_of(policy))
    assert not env.view.lights.are_on
    act = cav_env.make_policy(policy, env)
    env.reset(seed=3)
    for _ in range(70):
        env.step(act(None))
    alone, (other, other_act), seen = pickle.loads(pickle.dumps(env)), pickle.loads(pickle.dumps((env, act))), set()
    assert_same(colours(alone), colours(env))
    for _ in range(400):
        assert_same(other.step(other_act(None)), env.step(act(None)))
        assert_same(colours(other), colours(env))
        seen.update(colours(env).ravel().tolist())
    assert seen == {GREEN, YELLOW, RED}
    assert env.view.traffic().clocks["episode_count"].max() > 1 or scenario == "crossing"
