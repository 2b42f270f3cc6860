"""What vehicles and controllers know of the lights, and how policies with and without those features drive."""

import numpy as np
import pytest
from gymnasium.spaces import Box

from cav_env import InputError, Scenario, evaluate, intersections_v1, make_policy
from cav_env.agents.saved_policy import SavedPolicy, load_policy, load_shipped, save_policy
from cav_env.agents.training.feature_scaling import with_features
from cav_env.observations import next_light
from cav_env.observations.catalogue import OBSERVATIONS
from cav_env.observations.features import Appended
from cav_env.observations.windows import WINDOWS
from cav_env.sim.outputs import INFO_NAMES
from cav_env.world.geometry import EAST, WEST
from cav_env.world.lights import GREEN, RED, YELLOW
from tests.helpers import WINDOWS_POLICY, assert_same
from tests.lights.helpers import CROSSING, LIGHT_NAMES, STREET, driven

ARTERIAL = Scenario("arterial", demand={"vehicles": 30, "rate": 0.4})


def light_columns(env, observations):
    return observations[..., [env.feature_names.index(name) for name in LIGHT_NAMES]]


def colours_in(states):
    return states["green"] * GREEN + states["yellow"] * YELLOW + states["red"] * RED


@pytest.mark.parametrize(
    ("scenario", "options"),
    [
        (STREET, {"observation": "windows", "automated_share": 0.6}),
        (STREET, {"observation": "basic", "observe_plan": True}),
        (ARTERIAL, {"observation": "neighbours", "message_loss": 0.5}),
        (CROSSING, {"observation": "windows", "message_delay": 1.0}),
    ],
)
def test_the_features_are_what_watching_the_lights_shows(scenario, options):
    """The colours are those that pictures show, and the time to a change is counted by waiting for it."""
    seen = []
    for env, observations, info in driven(scenario, 260, lights=True, **options):
        if info["episode_over"][0]:
            break
        assert env.single_observation_space.contains(observations[0])
        view, (now,) = env.view, env.view.time
        drawn = view.lights.forecast(0)(now)
        assert_same(colours_in(view.light_states[0]), drawn if drawn.ndim == 1 else drawn[:, :2].ravel())
        features = light_columns(env, observations[0])
        assert not features[~info["active"][0]].any()
        seen.append((now, colours_in(view.light_states[0]), view.vehicles[0], features, info["active"][0].copy()))
    colours_met = set()
    for step, (now, colours, vehicles, features, active) in enumerate(seen):
        for vehicle, row in zip(vehicles[active], features[active], strict=True) if step % 3 == 0 else ():
            lines = env.view.map.paths[vehicle.path].lights
            if not len(ahead := lines[lines.position > vehicle.position]):
                assert not row.any()
                continue
            position, light = ahead[0]
            assert row[:3].tolist() == [colours[light] == each for each in (GREEN, YELLOW, RED)]
            assert 500 * row[3] == pytest.approx(min(position - vehicle.position, 500), abs=1e-3)
            later = [time for time, then, *_ in seen[step:] if then[light] != colours[light]]
            if later and later[0] - now == 0.5 * [time for time, *_ in seen[step:]].index(later[0]):
                assert 120 * row[4] == pytest.approx(later[0] - now - 0.25, abs=0.251)
                colours_met.add(int(colours[light]))
    assert colours_met == {GREEN, YELLOW, RED}


def test_a_paths_lights_stand_where_it_enters_each_junction():
    road, paths = STREET.road, STREET.map.paths
    for path in paths.values():
        assert_same(path.lights.position, path.junctions[:, 0])
    assert paths[road.path_index("EB", "EB")].lights.light.tolist() == [EAST % 2, 2 + EAST % 2]
    assert paths[road.path_index("NB2", "WB")].lights.light.tolist() == [3, WEST % 2]


def test_an_actuated_red_counts_down_only_once_its_green_is_decided():
    env = intersections_v1.vector_env("light", num_worlds=1, rules="human-typical")
    drive, waits = make_policy("signal-actuated", env), []
    env.reset(seed=0)
    while not (side := env.view.light_states[0, 1]).green:
        waits.append(side.changes_in)
        env.step(drive(None))
    assert waits[0] == np.inf
    assert waits[-10:] == pytest.approx(np.arange(5, 0, -0.5))


def test_position_noise_moves_only_the_distance():
    def first(**options):
        env, observations, info = next(driven(STREET, 1, lights=True, **options))
        return light_columns(env, observations)[info["active"]][0]

    assert (first() != first(position_noise=3.0)).tolist() == [False, False, False, True, False]


def test_without_lights_there_is_no_column_and_no_work(monkeypatch):
    monkeypatch.setattr(next_light, "_observe", None)
    *_, (env, _, _) = driven(STREET, 3)
    assert env.feature_names == WINDOWS.feature_names
    assert env.view.light_states.shape == (1, 4)
    assert not any(env.view.light_states[name].any() for name in env.view.light_states.dtype.names)
    *_, (env, observations, _) = driven(STREET, 3, observation="neighbours")
    assert not light_columns(env, observations).any()


def test_one_lit_scenario_gives_a_list_the_features_and_the_rest_have_zeros():
    scenarios, lit = [STREET, Scenario(CROSSING, traffic={"lights": True}), "roundabout"], set()
    for env, observations, info in driven(scenarios, 20, worlds=8):
        lit |= set(info["scenario_index"][light_columns(env, observations).any(axis=(1, 2))].tolist())
        assert_same(env.view.light_states["red"].any(axis=1), info["scenario_index"] == 1)
    assert (lit, set(info["scenario_index"].tolist()), env.lights) == ({1}, {0, 1, 2}, [False, True, False])
    assert env.feature_names == WINDOWS.feature_names + LIGHT_NAMES


def test_every_row_that_a_model_can_be_trained_on_has_a_width_of_its_own():
    widths = [width for each in OBSERVATIONS.values() for width in each.layouts]
    assert len(set(widths)) == len(widths) == 4 + 4 + 1


@pytest.mark.parametrize("options", [{}, {"observe_plan": True}, {"observation": "neighbours"}])
def test_a_policy_that_trained_without_lights_drives_under_them_as_if_there_were_none(options):
    lit, unlit = (next(driven(STREET, 1, lights=lights, **options)) for lights in (True, False))
    assert_same(*(make_policy(WINDOWS_POLICY, env)(observations) for env, observations, _ in (lit, unlit)))


class Recorder:
    """This stands in for a Stable-Baselines3 model that was trained with the light's features."""

    observation_space, action_space = WINDOWS.space(Appended(lights=True)), Box(-1, 1)

    def predict(self, rows, deterministic):
        self.rows = rows
        return np.zeros((len(rows), 1), np.float32), None


@pytest.mark.parametrize("lights", [True, False])
@pytest.mark.parametrize("options", [{}, {"observe_plan": True}, {"observation": "basic"}])
def test_a_model_that_was_trained_under_lights_gets_its_own_features_anywhere(lights, options):
    _, expected, info = next(driven(STREET, 1, lights=True))
    expected = expected[info["active"]]
    expected[:, -len(LIGHT_NAMES) :] *= lights
    env, observations, _ = next(driven(STREET, 1, lights=lights, **options))
    make_policy(model := Recorder(), env)(observations)
    assert_same(model.rows, expected)


def test_a_network_that_gains_the_features_drives_as_before_and_can_lose_them_again(tmp_path):
    shipped, names = load_shipped("ppo"), WINDOWS.names(Appended(lights=True))
    wider = with_features(shipped.network, shipped.feature_names, names)
    rows = np.random.default_rng(0).uniform(0, 0.2, (50, len(names))).astype(np.float32)
    np.testing.assert_allclose(wider(rows), shipped(rows), atol=1e-5)
    narrower = with_features(wider, names, shipped.feature_names)
    np.testing.assert_allclose(narrower(rows[:, : -len(LIGHT_NAMES)]), shipped(rows), atol=1e-5)
    save_policy(tmp_path / "policy.npz", SavedPolicy(wider, names, {}))
    costs = [evaluate(each, STREET, 1).to_dict()["mean_cost"] for each in (load_policy(tmp_path), "ppo")]
    assert costs[0] == pytest.approx(costs[1], abs=0.01)


def test_the_lights_features_are_not_taken_for_the_plans():
    rows = np.zeros((1, len(WINDOWS.names(Appended(lights=True)))), np.float32)
    with pytest.raises(InputError, match="observe_plan=True"):
        WINDOWS.as_trained(rows, len(WINDOWS.names(Appended(plan=True))))


@pytest.mark.parametrize("options", [{}, {"observe_plan": True}, {"message_loss": 0.3}])
def test_pettingzoo_has_the_batchs_infos_whatever_is_appended(options):
    """No appended column may be counted as a rival."""
    env = intersections_v1.parallel_env(STREET, lights=True, **options)
    batch = intersections_v1.vector_env(STREET, lights=True, **options)
    env.reset(seed=0), batch.reset(seed=0)
    for _ in range(60):
        infos = env.step({agent: [0.5] for agent in env.agents})[-1]
        info = batch.step(np.full((1, batch.slots, 1), 0.5))[-1]
        for slot in np.flatnonzero(info["active"][0]):
            *named, _, (_, rivals) = infos[f"vehicle_{info['vehicle_id'][0, slot]}"].items()
            assert named == [(name, info[name][0, slot]) for name in INFO_NAMES if name in info]
            assert len(rivals) <= 3
            assert "message_loss" in options or len(rivals) == (info["rival_slots"][0, slot] >= 0).sum()
