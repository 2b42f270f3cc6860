import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from cav_env import Scenario
from cav_env.intersections_v0 import feature_names, parallel_env
from tests.reference import Reference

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
OWN = [name for name in feature_names if not name.startswith("rival_")]
RIVAL = [name.removeprefix("rival_0_") for name in feature_names if name.startswith("rival_0_")]


def as_row(features, names):
    assert set(features) <= set(names)
    return np.clip([float(features.get(name, 0.0)) for name in names], -1.0, 1.0)


def check_observation(observation, expected):
    own, rivals = expected
    np.testing.assert_allclose(observation[: len(OWN)], as_row(own, OWN), atol=1e-5)
    rows = [as_row(rival, RIVAL) for rival in rivals]
    for rank, seen in enumerate(observation[len(OWN) :].reshape(-1, len(RIVAL))):
        if rank >= len(rivals):
            assert not seen.any()
            continue
        # One rival can be equally near at two cells, and rivals are ranked to 4 µs, so any of the tied rows will do.
        distance = abs(rivals[rank]["time_difference"])
        tied = [
            row for row, rival in zip(rows, rivals, strict=True) if abs(abs(rival["time_difference"]) - distance) < 1e-6
        ]
        assert any(np.allclose(seen, row, atol=1e-5) for row in tied), (seen, tied)


def compare(scenario, seed, drivers):
    """Play both side by side, and return the reference's cars."""
    env, reference = parallel_env(scenario), Reference(scenario, seed)
    observations, _ = env.reset(seed=seed)
    gone = []
    while env.agents:
        assert env.agents == [f"vehicle_{car.number}" for car in reference.cars]
        for car in reference.cars:
            check_observation(observations[f"vehicle_{car.number}"], reference.observations[car.number])
        actions = {car.number: float(np.float32(drivers(car))) for car in reference.cars}
        observations, rewards, terminated, _, infos = env.step({f"vehicle_{n}": [a] for n, a in actions.items()})
        expected, left = reference.step(actions)
        for number, reward in expected.items():
            assert rewards[f"vehicle_{number}"] == pytest.approx(reward, abs=1e-6)
        assert {agent for agent, done in terminated.items() if done} == {f"vehicle_{car.number}" for car in left}
        for car in (*reference.cars, *left):
            assert infos[f"vehicle_{car.number}"]["acceleration"] == pytest.approx(car.acceleration, abs=1e-7)
        gone += left
    assert not reference.cars
    return gone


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


def test_they_agree_in_a_jam_at_an_entry():
    flows = [{"origin": "EB", "destination": to, "per_hour": 1500} for to in ("EB", "NB1", "SB1")]
    scenario = Scenario(demand={"flows": flows, "duration": 12, "entry_speed": [5, 9]})
    cars = compare(scenario, 3, erratic(3, 0.8))
    assert {car.outcome for car in cars} >= {"crashed", "exited"}
    assert any("gap" in car.breaches for car in cars)


def test_they_agree_on_a_gridlock():
    cars = compare(Scenario(demand={"vehicles": 3, "rate": 0.1}), 0, lambda car: -1.0)
    assert "unfinished" in {car.outcome for car in cars}
