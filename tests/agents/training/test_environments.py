import numpy as np

from cav_env import Scenario
from cav_env.agents.training.environments import Environments
from cav_env.agents.training.imitation.teacher import Teachers
from cav_env.agents.training.ppo.shaping import Shaping
from cav_env.agents.training.recipe import RECIPE
from cav_env.agents.training.rotation import Part, Rotation, Seat
from cav_env.benchmark.suite import Road, road_named, roads
from cav_env.envs.policy_link import PolicyLink
from cav_env.scenarios.scenario import draw_arrivals
from cav_env.utils.seeding import EpisodeName

SHORT = Scenario("heavy", demand={"vehicles": 4})
LONG = Scenario("heavy", demand={"vehicles": 40}, limits={"headway": 1.9}, road={"approach_length": 300})


def test_parts_share_a_batch_unless_their_options_differ():
    parts = [Part(SHORT, 2, {}), Part(SHORT, 1, {"message_loss": 0.3}), Part(LONG, 3, {})]
    batches = Environments(parts, EpisodeName(0, 0), {}).batches
    assert [(list(env.scenario), env.num_worlds, env.message_loss) for env in batches] == [
        ([SHORT, LONG], 5, 0.0),
        ([SHORT], 1, 0.3),
    ]


def test_each_part_keeps_its_share_of_the_worlds_however_long_its_episodes_are():
    envs, counts = Environments([Part(SHORT, 15, {}), Part(LONG, 5, {})], EpisodeName(0, 0), {}), []
    (env,) = envs.batches
    for _ in range(1500):
        envs.step(np.ones(len(envs.slots)))
        counts.append(np.count_nonzero(env.view.scenario_index == 0))
    assert abs(np.mean(counts[500:]) - 15) < 1


def test_a_world_of_a_list_is_taught_and_paid_as_it_is_alone():
    def played(parts, first):
        envs = Environments(parts, EpisodeName(0, first), {})
        (env,) = envs.batches
        shaping, teachers, steps = Shaping(envs, {}), Teachers(env, RECIPE.rounds), []
        placement = PolicyLink(env).placement
        scenarios, places = [parts[index].scenario for index in placement.scenario_indices], placement.places.copy()
        for _ in range(60):
            taught = teachers()
            envs.step(np.full(len(envs.slots), 0.2))
            steps.append(
                [each.reshape(taught.shape).copy() for each in (taught, shaping.rewards(), shaping.difficulties)]
            )
        return np.array(steps), scenarios, places

    other = Scenario("heavy", demand={"vehicles": 40})
    together, scenarios, places = played([Part(other, 4, {}), Part(LONG, 4, {})], 0)
    assert other in scenarios
    assert LONG in scenarios
    assert (places != np.arange(8)).any()
    for world, scenario in enumerate(scenarios):
        alone, _, _ = played([Part(scenario, 1, {})], world)
        assert all(len(np.unique(alone[:, column])) > 1 for column in range(3))
        np.testing.assert_array_equal(together[:, :, world], alone[:, :, 0])


def test_a_track_s_training_roads_all_come_before_any_comes_again(monkeypatch):
    monkeypatch.setattr(Road, "scenario", lambda road: road.name)
    rotation, names = (
        Rotation(["lights"], np.random.default_rng(0)),
        sorted(each.name for each in roads("lights", "train")),
    )
    assert {seat.track for seat in rotation.seats} == {"lights"}
    for _ in range(2):
        assert sorted(rotation.next_part(rotation.seats[0]).scenario for _ in names) == names


def test_a_seat_with_a_scale_plays_a_rush_on_the_training_networks():
    rotation = Rotation(["automated"], np.random.default_rng(0))
    seat = next(each for each in rotation.seats if each.scale)
    for _ in range(5):
        rush = rotation.next_part(seat).scenario
        usual = road_named(rush.name)
        assert (usual.split, rush.road.street_map.digest) == ("train", usual.scenario().road.street_map.digest)
        due, as_usual = (draw_arrivals(each, EpisodeName(0, 0)).due for each in (rush, usual.scenario()))
        assert (due < 90).sum() > 1.2 * (as_usual < 90).sum()


def test_a_road_is_replaced_after_its_turn_and_one_without_lights_sees_none(monkeypatch):
    monkeypatch.setattr("cav_env.agents.training.rotation._SEATS", [Seat("lights", 2, {})])
    envs = Environments([Part(SHORT, 1, {})], EpisodeName(0, 0), {}, ["lights"])
    (first, fixed), lights_seen = envs.batches, False
    while not envs.rotate():
        is_fixed, lights = envs.slots >= envs.spans[1].start, envs.observations[:, -5:]
        assert not lights[is_fixed].any()
        lights_seen |= lights[~is_fixed].any()
        envs.step(np.ones(len(envs.slots)))
    assert lights_seen
    assert envs.batches[1] is fixed
    assert envs.batches[0].scenario != first.scenario
    assert len(envs.observations) == len(envs.slots) == len(envs.expert_actions())
