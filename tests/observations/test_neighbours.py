import numpy as np
import pytest

import cav_env
from cav_env import intersections_v1
from cav_env.observations.catalogue import named_observation
from cav_env.utils.errors import InputError


def played(scenario, steps, policy="expert", **options):
    env = intersections_v1.vector_env(scenario, **{"observation": "neighbours", **options})
    drive = cav_env.make_policy(policy, env)
    observations, info = env.reset(seed=3)
    for _ in range(steps):
        observations, *_, info = env.step(drive(observations))
        yield env, observations[0], {key: value[0] for key, value in info.items()}


def conflicts_ahead(vehicle, the_map):
    conflicts = the_map.paths[vehicle.path].conflicts
    return conflicts[conflicts.end > vehicle.position - vehicle.length][:16].tolist()


def brute_force(slot, vehicles, the_map, radius):
    """Return, in order and from the public view alone, each vehicle in the radius: its rank, slot and quantities."""
    me, found = vehicles[slot], []
    mine, cos, sin = conflicts_ahead(me, the_map), np.cos(me.heading), np.sin(me.heading)
    for place in np.flatnonzero(vehicles.present):
        other = vehicles[place]
        east, north = other.x - me.x, other.y - me.y
        if place == slot or np.hypot(east, north) > radius:
            continue
        theirs = conflicts_ahead(other, the_map)
        shared = [(a[0], b[0]) for a in mine for b in theirs if a[2] == b[2] and a[3] != b[3]]
        own, its = (shared[0][0] - me.position, shared[0][1] - other.position) if shared else (0.0, 0.0)
        quantities = {
            "x": east * cos + north * sin,
            "y": north * cos - east * sin,
            "heading_cos": np.cos(other.heading - me.heading),
            "heading_sin": np.sin(other.heading - me.heading),
            "speed": other.speed,
            "acceleration": other.acceleration,
            "human": other.human,
            "conflict": bool(shared),
            "own_distance_to_conflict": np.clip(own, -radius, radius),
            "distance_to_conflict": np.clip(its, -radius, radius),
            "lead": np.clip(own - its, -30, 30),
        }
        found.append((np.hypot(east, north) + (0 if shared else 2 * radius), place, quantities))
    return sorted(found, key=lambda each: each[:2])


@pytest.mark.parametrize(
    ("scenario", "count", "radius", "options"),
    [
        ("heavy", 12, 500, {}),
        ("urban", 3, 90, {"automated_share": 0.5}),
        ("crossing", 12, 500, {"policy": "full-throttle"}),
        ("grid", 16, 200, {}),
        ("roundabout", 5, 100, {}),
    ],
)
def test_the_neighbours_are_those_of_a_brute_force_search_over_the_view(scenario, count, radius, options):
    name = f"neighbours:count={count},radius={radius}"
    observation, compared = named_observation(name), 0
    for step, (env, rows, info) in enumerate(played(scenario, 130, observation=name, **options)):
        assert env.single_observation_space.contains(rows)
        vehicles = env.view.vehicles[0]
        for slot in np.flatnonzero(info["active"]) if step % 16 == 15 else ():
            found, listed = brute_force(slot, vehicles, env.view.map, radius), info["rival_slots"][slot].tolist()
            expected, by_slot = found[:count], {each[1]: each for each in found}
            assert listed[len(expected) :] == [-1] * (count - len(expected))
            assert len(set(listed[: len(expected)])) == len(expected)
            for rank, (distance, _, _) in enumerate(expected):
                its_distance, _, quantities = by_slot[listed[rank]]
                assert its_distance == pytest.approx(distance, abs=1e-9)  # On a symmetric road, two may be equally far.
                for key, value in quantities.items():
                    seen = observation.quantity(f"neighbour_{rank}_{key}", rows[[slot]])[0]
                    assert seen == pytest.approx(float(value), abs=1e-3), key
                compared += 1
            assert not rows[slot, observation.rivals_start + len(expected) * observation.rival_width :].any()
    assert compared > 50


def test_in_a_crowd_the_few_neighbours_are_the_first_of_the_many():
    """A row of three has room to rank 64 candidates at once, and a row of 200 ranks them all together."""
    crowd = cav_env.Scenario("grid", demand={"vehicles": 150, "rate": 4.0})
    few, many = (
        [*played(crowd, 70, "full-throttle", observation=f"neighbours:count={count},radius=5000")][-1][2]
        for count in (3, 200)
    )
    assert (many["rival_slots"] >= 0).sum(axis=1).max() > 70
    assert np.array_equal(few["rival_slots"], many["rival_slots"][:, :3])


@pytest.mark.parametrize("scenario", ["medium", "grid"])
def test_the_way_ahead_is_that_of_the_map(scenario):
    observation = named_observation("neighbours")
    for env, rows, info in played(scenario, 120):
        for slot in np.flatnonzero(info["active"])[:2]:
            me = env.view.vehicles[0, slot]
            path = env.view.map.paths[me.path]

            def seen(name, rows=rows, slot=slot):
                return observation.quantity(name, rows[[slot]])[0]

            ahead = path.junctions[path.junctions[:, 1] > me.position] - me.position
            assert seen("speed") == pytest.approx(me.speed, abs=1e-4)
            assert seen("distance_to_exit") == pytest.approx(path.length - me.position, abs=1e-3)
            assert seen("distance_to_junction") == pytest.approx(max(ahead[0, 0], 0) if len(ahead) else 500, abs=1e-3)
            assert seen("distance_through_junction") == pytest.approx(ahead[0, 1] if len(ahead) else 500, abs=1e-3)
            if me.position + 25 < path.length:
                east, north = (np.interp(me.position + 25, path.positions, axis) for axis in path.line.T)
                turned = complex(east - me.x, north - me.y) * np.exp(-1j * me.heading)
                assert [seen("way_25_x"), seen("way_25_y")] == pytest.approx([turned.real, turned.imag], abs=1e-3)


def test_on_the_corridor_the_rival_that_matters_is_seen_from_300_metres():
    pair = cav_env.Scenario(demand={"arrivals": [(0.0, "EB", "EB", 15.0), (0.0, "NB1", "NB1", 15.0)]})
    env = intersections_v1.parallel_env(pair, observation="neighbours")
    observations, infos = env.reset(seed=0)
    row = dict(zip(env.feature_names, observations["vehicle_0"], strict=True))
    assert infos["vehicle_0"]["rivals"] == ["vehicle_1"]
    assert row["neighbour_0_conflict"] == 1
    distances = [500 * row[f"neighbour_0_{key}distance_to_conflict"] for key in ("own_", "")]
    assert distances == pytest.approx([300, 315])  # The eastbound vehicle crosses another cell first.


def test_noise_moves_what_is_seen_by_its_deviation():
    observation, errors = named_observation("neighbours"), []
    for env, rows, info in played("medium", 150, speed_noise=0.5):
        nearest = info["rival_slots"][:, 0]
        seeing = info["active"] & (nearest >= 0)
        truth = env.view.vehicles.speed[0, nearest[seeing]]
        errors += (observation.quantity("neighbour_0_speed", rows[seeing]) - truth)[truth < 23].tolist()
    assert np.std(errors) == pytest.approx(0.5, rel=0.1)


def test_a_late_message_shows_the_sender_carried_forward_from_where_it_was():
    observation, history, compared = named_observation("neighbours"), [], 0
    for env, rows, info in played("medium", 100, "full-throttle", message_delay=1.0):
        history.append(vehicles := env.view.vehicles[0])
        for slot in np.flatnonzero(info["active"] & (info["rival_slots"][:, 0] >= 0)) if len(history) > 2 else ():
            then, me = history[-3][info["rival_slots"][slot, 0]], vehicles[slot]
            path = env.view.map.paths[then.path]
            place = [np.interp(then.position + then.speed, path.positions, axis) for axis in path.line.T]
            x, y, age = (observation.quantity(f"neighbour_0_{key}", rows[[slot]]) for key in ("x", "y", "message_age"))
            assert age[0] == pytest.approx(1.0)
            assert np.hypot(x, y)[0] == pytest.approx(np.hypot(place[0] - me.x, place[1] - me.y), abs=1e-2)
            compared += 1
    assert compared > 100


def test_with_every_link_down_a_vehicle_senses_only_its_leader():
    observation, leaders = named_observation("neighbours"), 0
    for _, rows, _ in played("heavy", 60, "full-throttle", message_loss=1.0):
        assert not rows[:, observation.rivals_start :].any()
        leaders += observation.quantity("leader_present", rows).sum()
    assert leaders > 100


def test_equal_options_have_one_name():
    assert intersections_v1.parallel_env(observation="neighbours:radius=500").observation == "neighbours"
    named = intersections_v1.parallel_env(observation="neighbours:radius=200.0,count=16").observation
    assert named == "neighbours:count=16,radius=200"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"observation": "neighbors"}, "did you mean 'neighbours'"),
        ({"observation": "neighbours:count=0"}, "count must be a whole number from 1 to 256"),
        ({"observation": "neighbours:radius=-1"}, "radius must be above 0"),
        ({"observation": "neighbours:range=3"}, "unknown neighbours option 'range'"),
        ({"observation": "windows:count=3"}, "windows takes no options"),
        ({"observation": "neighbours", "observe_plan": True}, "observe_plan adds to"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(InputError, match=message):
        intersections_v1.parallel_env(**options)
