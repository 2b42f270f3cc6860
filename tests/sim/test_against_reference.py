import functools

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from cav_env import Scenario, intersections_v1
from tests.reference import basic_features, features
from tests.reference.simulator import Reference
from tests.reference.windows import Outlook

SETTINGS = [
    {},
    {"step_length": 0.3},
    {
        "limits": {"min_acceleration": -2.0, "max_acceleration": 1.5, "max_speed": 20.0},
        "road": {"approach_length": 180},
    },
    {"road": {"junctions": 3, "link_length": [20, 60]}},
    {"road": {"junctions": 1}},
]
# These reach what the others cannot: links that hold a queue, a third junction out of sight, and every limit.
WINDOW_SETTINGS = [
    {"road": {"junctions": 3, "link_length": [150, 260]}},
    {"road": {"junctions": 4, "link_length": [85, 30, 100]}},
    {
        "limits": {"min_acceleration": -3.0, "max_acceleration": 2.0, "merge_speed": 12.0, "headway": 2.0},
        "road": {"approach_length": 120},
        "step_length": 0.5,
    },
    {
        "limits": {
            "min_acceleration": -3.0,
            "max_acceleration": 3.0,
            "max_speed": 35.0,
            "merge_speed": 25.0,
            "headway": 0.8,
        },
        "road": {"link_length": 200},
    },
]
CONSTANT = ("human", "message_age", "automated_share")  # the reference has no human drivers and loses no messages
FLAGS = ("present", "_road", "in_junction", "on_link", "_breach")
SIGNS = ("turn", "right_of_way", "entered_first", "merges", "junction")
RANKED_TO = 4e-6  # s


def basic_env(scenario):
    return intersections_v1.parallel_env(scenario, observation="basic")


@functools.cache
def layout(names):
    """The names before the rivals', and those of each rival."""
    own = [name for name in names if not name.startswith("rival_")]
    return own, [name.removeprefix("rival_0_") for name in names if name.startswith("rival_0_")]


def as_row(values, names):
    assert set(values) <= set(names)
    return np.clip([float(values.get(name, 0.0)) for name in names], -1.0, 1.0)


def check_basic(observation, names, expected):
    (own, rivals), (own_names, rival_names) = expected, layout(names)
    np.testing.assert_allclose(observation[: len(own_names)], as_row(own, own_names), atol=1e-5)
    rows = [as_row(rival, rival_names) for rival in rivals]
    for rank, seen in enumerate(observation[len(own_names) :].reshape(-1, len(rival_names))):
        if rank >= len(rivals):
            assert not seen.any()
            continue
        # One rival can be equally near at two cells, and rivals are ranked to 4 µs, so any of the tied rows will do.
        distance = abs(rivals[rank]["time_difference"])
        tied = [
            row for row, rival in zip(rows, rivals, strict=True) if abs(abs(rival["time_difference"]) - distance) < 1e-6
        ]
        assert any(np.allclose(seen, row, atol=1e-5) for row in tied), (seen, tied)


def differences(seen, expected, names):
    pairs = zip(names, seen.tolist(), as_row(expected, names).tolist(), strict=True)
    return {name: (got, wanted) for name, got, wanted in pairs if not abs(got - wanted) <= 1e-5}


def check_default(observation, info, expected, leader):
    (own, rivals), (own_names, rival_names) = expected, layout(tuple(intersections_v1.feature_names))
    assert not differences(observation[: len(own_names)], own, own_names)
    assert info["leader"] == (leader and name_of(leader))
    assert len(info["rivals"]) == min(len(rivals), 3)
    rows, unseen = observation[len(own_names) :].reshape(3, len(rival_names)), list(rivals)
    assert not rows[len(rivals) :].any()
    for seen, name, due in zip(rows, info["rivals"], rivals, strict=False):
        # All who wait for me are expected exactly h behind me, so rounding orders them. Each may still show only once.
        tied = [each for each in unseen if abs(each.distance - due.distance) < RANKED_TO and name_of(each.car) == name]
        errors = [differences(seen, each.features, rival_names) for each in tied]
        assert {} in errors, (name, name_of(due.car), errors)
        unseen.remove(tied[errors.index({})])


def name_of(car):
    return f"vehicle_{car.number}"


def step(env, actions, rewards, left, staying):
    """Check a step against the reference's, and return the observations and the infos."""
    observations, paid, terminated, _, infos = env.step({f"vehicle_{n}": [a] for n, a in actions.items()})
    for number, reward in rewards.items():
        assert paid[f"vehicle_{number}"] == pytest.approx(reward, abs=1e-6)
    assert {agent for agent, done in terminated.items() if done} == set(map(name_of, left))
    for car in (*staying, *left):
        assert infos[name_of(car)]["acceleration"] == pytest.approx(car.acceleration, abs=1e-7)
    return observations, infos


def compare(scenario, seed, drivers):
    """Play all three side by side. Returns the reference's cars, and the default observations that were checked."""
    env, basic, reference = intersections_v1.parallel_env(scenario), basic_env(scenario), Reference(scenario, seed)
    (observations, infos), (basic_observations, _) = env.reset(seed=seed), basic.reset(seed=seed)
    gone, checked, basic_names = [], [], tuple(basic.feature_names)
    while reference.cars:
        assert env.agents == basic.agents == list(map(name_of, reference.cars))
        outlook = Outlook(reference)
        for car, name in zip(reference.cars, env.agents, strict=True):
            check_basic(basic_observations[name], basic_names, basic_features.observe(reference, car))
            check_default(observations[name], infos[name], features.observe(outlook, car), reference.leader(car))
            checked.append(observations[name].copy())
        actions = {car.number: float(np.float32(drivers(car))) for car in reference.cars}
        rewards, left = reference.step(actions)
        observations, infos = step(env, actions, rewards, left, reference.cars)
        basic_observations, _ = step(basic, actions, rewards, left, reference.cars)
        for car in left:
            if car.outcome != "unfinished":
                last = features.own_features(reference, car), []
                check_default(observations[name_of(car)], infos[name_of(car)], last, None)
        gone += left
    assert env.agents == basic.agents == []
    return gone, checked


def erratic(seed, caution):
    """Each car aims at a speed of its own, and changes its mind now and then."""
    rng, targets = np.random.default_rng(seed), {}

    def drive(car):
        if car.number not in targets or rng.random() < 0.06:
            targets[car.number] = rng.uniform(-3, 12) if rng.random() < caution else rng.uniform(10, 30)
        return targets[car.number] - car.speed + rng.normal(0, 0.3)

    return drive


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.sampled_from(SETTINGS), st.sampled_from([0.5, 1.5, 6.0]), st.floats(0, 0.6))
@example(1, SETTINGS[3], 1.5, 0.1)
def test_the_kernels_agree_with_the_reference(seed, changes, rate, caution):
    compare(Scenario(demand={"vehicles": 12, "rate": rate}, **changes), seed, erratic(seed, caution))


def test_they_agree_on_values_that_exercise_every_feature():
    rows = []
    for seed, changes in enumerate(WINDOW_SETTINGS):
        for caution in (0.05, 0.4):
            scenario = Scenario(demand={"vehicles": 20, "rate": 1.5}, **changes)
            rows += compare(scenario, seed, erratic(seed, caution))[1]
    for name, column in zip(intersections_v1.feature_names, np.transpose(rows), strict=True):
        values = set(column.tolist())
        if name == "present" or name.endswith(CONSTANT):
            assert values == {float(name == "present")}, name
        elif name.endswith(FLAGS):
            assert values == {0, 1}, name
        elif name.endswith(SIGNS):
            assert values == {-1, 0, 1}, name
        else:
            assert len(values) > 1, name
            assert np.count_nonzero((abs(column) > 0.01) & (abs(column) < 0.99)) >= 100, name


def test_they_agree_at_full_throttle():
    """Erratic drivers never pass 30 m/s."""
    compare(Scenario(demand={"vehicles": 20, "rate": 1.5}, **WINDOW_SETTINGS[-1]), 0, lambda car: 1.0)


def test_they_agree_at_a_crawl():
    """The delay passes the 30 s that count towards priority."""
    scenario = Scenario(demand={"vehicles": 8, "rate": 0.3}, road={"junctions": 1})
    compare(scenario, 0, lambda car: 3.0 - car.speed)


def test_they_agree_in_a_jam_at_an_entry():
    flows = [{"origin": "EB", "destination": to, "per_hour": 1500} for to in ("EB", "NB1", "SB1")]
    scenario = Scenario(demand={"flows": flows, "duration": 12, "entry_speed": [5, 9]})
    cars, _ = compare(scenario, 3, erratic(3, 0.8))
    assert {car.outcome for car in cars} >= {"crashed", "exited"}
    assert any("gap" in car.breaches for car in cars)


def test_they_agree_on_a_gridlock():
    cars, _ = compare(Scenario(demand={"vehicles": 3, "rate": 0.1}), 0, lambda car: -1.0)
    assert "unfinished" in {car.outcome for car in cars}
