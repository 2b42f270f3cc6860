import copy
import re

import gymnasium
import numpy as np
import pytest

import cav_env
from cav_env import Scenario, intersections_v1, make_policy
from cav_env.envs.policy_link import PolicyLink
from cav_env.observations.basic import BASIC
from cav_env.observations.features import Appended
from cav_env.observations.windows import WINDOWS
from tests.helpers import OBSERVATION_NAMES, ROOT, assert_same, cli_json, constant, listed, steps

OTHER_ROAD = Scenario(
    "heavy",
    road={"junctions": 4, "link_length": 60},
    limits={"headway": 2.0, "max_speed": 40.0, "min_acceleration": -4.5, "max_acceleration": 2.6},
    step_length=0.3,
)
OF_WINDOWS = ("wait", "room", "queue_margin", "storage_margin")
TESTED_ELSEWHERE = ("spare_time", "leader_slowing_margin", *OF_WINDOWS)
GRIDLOCK = listed(*[(2.0 * k, "EB", "EB", 6) for k in range(8)])


def side_by_side(scenario, count=160, **options):
    """Each step's results with the basic and the default observation, under the same noisy actions."""
    old, new = (
        intersections_v1.vector_env(scenario, num_worlds=3, observation=name, **options)
        for name in ("basic", "windows")
    )
    policy, rng = make_policy("give-way", new), np.random.default_rng(0)
    old.reset(seed=0), new.reset(seed=0)
    for _ in range(count):
        actions = policy(None) + rng.normal(0, 0.7, (3, new.slots, 1))
        yield old, old.step(actions), new, new.step(actions)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"position_noise": 1.0, "speed_noise": 0.5},
        {"observe_plan": True},
        {"message_loss": 0.3, "message_delay": 0.5},
    ],
    ids=str,
)
@pytest.mark.parametrize("scenario", ["heavy", OTHER_ROAD])
def test_only_the_observation_differs_and_each_environment_can_show_the_others(scenario, options):
    for old, (old_rows, *old_rest, old_info), new, (new_rows, *new_rest, info) in side_by_side(scenario, **options):
        assert_same((old_rest, old_info | {"rival_slots": None}), (new_rest, info | {"rival_slots": None}))
        assert new.single_observation_space.contains(new_rows[0])
        assert not new_rows[info["vehicle_id"] < 0].any()
        assert_same(PolicyLink(old).observations_in(WINDOWS)[info["active"]], new_rows[info["active"]])
        assert_same(PolicyLink(new).observations_in(BASIC)[info["active"]], old_rows[info["active"]])


def rows_of_both(scenario):
    """Where no time or speed of the basic features is near its clip."""
    played = [(old[0][new[4]["active"]], new[0][new[4]["active"]]) for _, old, _, new in side_by_side(scenario)]
    old_rows, new_rows = (np.concatenate(rows).astype(float) for rows in zip(*played, strict=True))
    times = old_rows[
        :, [index for index, name in enumerate(BASIC.feature_names) if "earliest" in name or "speed" in name]
    ]
    unclipped = (times < 0.85).all(axis=1)
    assert unclipped.sum() > 1000
    return {name: BASIC.quantity(name, old_rows[unclipped]) for name in BASIC.feature_names}, new_rows[unclipped]


def scaled(name, quantities):
    _, centre, reach, _ = WINDOWS.features[WINDOWS.feature_names.index(name)]
    return np.clip((quantities - centre) / reach, -1, 1)


@pytest.mark.parametrize("scenario", [Scenario("heavy"), OTHER_ROAD])
def test_the_features_are_the_documented_functions_of_the_basic_ones(scenario):
    """Which are checked against the reference simulator."""
    old, new_rows = rows_of_both(scenario)
    stopping_margin = old["distance_to_boundary"] + old["speed"] ** 2 / (2 * scenario.limits.min_acceleration)
    limits, led, distance = scenario.limits, old["leader_present"], old["distance_to_boundary"]
    expected = {
        **{name: old[name] for name in BASIC.feature_names if name in WINDOWS.feature_names},
        "speed_over_merge": old["speed"] - limits.merge_speed,
        "in_junction": old["in_cell"],
        "conflicts_ahead": old["cells_ahead"],
        "turn": old["turns_left"] - old["turns_right"],
        "later_turn": old["later_turns_left"] - old["later_turns_right"],
        "run_up_margin": distance - (limits.merge_speed**2 - old["speed"] ** 2) / (2 * limits.max_acceleration),
        "stopping_margin": stopping_margin,
        "waiting_margin": stopping_margin - limits.merge_speed**2 / (2 * limits.max_acceleration),
        "automated_share": 1,
        "merge_speed_shortfall": (
            limits.merge_speed - np.sqrt(old["speed"] ** 2 + 2 * limits.max_acceleration * distance)
        ).clip(0),
        "speed_limit": limits.max_speed,
        "merge_speed": limits.merge_speed,
        "headway": limits.headway,
        "acceleration_limit": limits.max_acceleration,
        "braking_limit": -limits.min_acceleration,
        "slack": old["latest_at_boundary"] - old["earliest_at_boundary"],
        "headway_margin": old["time_since_boundary_passed"] + old["earliest_at_boundary"] - limits.headway,
        "leader_human": 0,
        "leader_speed_over_merge": led * (old["leader_speed"] - limits.merge_speed),
        "leader_closing_speed": led * (old["speed"] - old["leader_speed"]),
        "leader_gap": np.where(led, old["leader_gap"], np.inf),
        "leader_headway_margin": np.where(led, -old["leader_time_difference"] - limits.headway, np.inf),
        "leader_stopping_margin": np.where(led, old["leader_stopping_margin"], np.inf),
    }
    conflicts = {"earlier": [np.where(led, limits.headway + old["leader_time_difference"], -np.inf)], "later": []}
    for rival in (f"rival_{rank}_" for rank in range(BASIC.rivals)):
        inside = np.where(old[rival + "present"], limits.headway - np.abs(old[rival + "time_difference"]), -np.inf)
        for whom, entered_first in (("earlier", 1), ("later", 0)):
            conflicts[whom].append(np.where(old[rival + "entered_first"] == entered_first, inside, -np.inf))
    for whom, insides in conflicts.items():
        for scale, margin in (("", 1), ("_fine", 0.3)):
            expected[f"conflict_with_{whom}{scale}"] = (np.max(insides, axis=0) + margin).clip(0)
    for column, name in enumerate(WINDOWS.feature_names[: WINDOWS.rivals_start]):
        if name not in TESTED_ELSEWHERE:
            errors = new_rows[:, column] - scaled(name, expected.get(name, expected[name.removesuffix("_fine")]))
            if name.startswith("conflict_with"):  # basic shows six rivals at most, but may see into a third junction
                errors = np.where(old["rival_5_present"], np.minimum(errors, 0), errors)
                errors = np.where((old["cells_ahead"] > 2) & (scenario is OTHER_ROAD), errors.clip(0), errors)
            np.testing.assert_allclose(errors, 0, atol=1e-4, err_msg=name)


@pytest.mark.parametrize("scenario", [Scenario("heavy"), OTHER_ROAD])
def test_a_rival_that_both_observations_show_is_the_same_in_both(scenario):
    (old, new_rows), limits, matched, shown = rows_of_both(scenario), scenario.limits, 0, 0
    for rank in range(WINDOWS.rivals):
        new, found = f"rival_{rank}_", np.zeros(len(new_rows), bool)
        difference = WINDOWS.quantity(new + "time_difference", new_rows)
        near = (WINDOWS.quantity(new + "present", new_rows) == 1) & (np.abs(difference) < 3)
        for rival in (f"rival_{each}_" for each in range(BASIC.rivals)):
            conflict = (limits.headway + 1 - np.abs(old[rival + "time_difference"])).clip(0)
            expected = {
                "human": 0 * conflict,
                "message_age": 0 * conflict,
                "speed": old[rival + "speed"],
                "speed_over_merge": old[rival + "speed"] - limits.merge_speed,
                "conflict_as_earlier": conflict * old[rival + "entered_first"],
                "conflict_as_later": conflict * (1 - old[rival + "entered_first"]),
                **{name: old[rival + name] for name in ("present", "entered_first", "merges", "acceleration")},
                "time_difference": old[rival + "time_difference"],
            }
            found |= np.all(
                [
                    np.abs(new_rows[:, WINDOWS.feature_names.index(new + name)] - scaled(new + name, values)) < 1e-4
                    for name, values in expected.items()
                ],
                axis=0,
            )
        # Where all six of basic's are nearer, it need not be among them.
        last = f"rival_{BASIC.rivals - 1}_"
        near &= (old[last + "present"] == 0) | (np.abs(difference) < np.abs(old[last + "time_difference"]) - 1e-3)
        matched, shown = matched + (found & near).sum(), shown + near.sum()
    assert matched == shown > 1000


@pytest.mark.parametrize(
    ("first", "second", "has_it"),
    [
        (("EB", "EB"), ("NB1", "NB1"), 0),  # east–west before north–south
        (("NB1", "NB1"), ("EB", "NB1"), 1),  # even when it turns left
        (("NB1", "WB"), ("SB1", "SB1"), 1),  # oncoming traffic before a left turn
        (("NB1", "WB"), ("SB1", "SB2"), None),
        (("NB1", "EB"), ("SB2", "SB2"), 0),  # at the second junction it comes from the west
    ],
)
def test_the_right_of_way(first, second, has_it):
    observations, _ = intersections_v1.vector_env(listed((0, *first, 14), (0, *second, 14))).reset(seed=0)
    report = cav_env.evaluate("expert", listed((0, *first, 14), (0, *second, 14)), episodes=1)
    order = [row["origin"] for row in report.vehicles]
    seen = WINDOWS.quantity("rival_0_right_of_way", observations[0, [order.index(first[0]), order.index(second[0])]])
    assert observations[0, :, WINDOWS.feature_names.index("rival_0_present")].all()
    assert seen.tolist() == {0: [-1, 1], 1: [1, -1], None: [0, 0]}[has_it]


def test_the_space_is_the_same_on_every_road():
    spaces = [intersections_v1.parallel_env(each).observation_space("vehicle_0") for each in ("light", OTHER_ROAD)]
    assert spaces[0] == spaces[1]
    assert spaces[0].shape == (len(intersections_v1.feature_names),)


@pytest.mark.parametrize("observation", [WINDOWS, BASIC], ids=lambda each: each.name)
def test_the_docs_define_every_feature(observation):
    text = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    names = {
        re.sub(r"^rival_\d_", "", re.sub(r"^plan_time_\d", "plan_time_8", name))
        for name in observation.names(Appended(True, True))
    }
    assert not {name for name in names if f"`{name}`" not in text}


def test_infos_give_the_slots_of_the_neighbours_that_are_observed():
    speed, checked = WINDOWS.feature_names.index("speed_over_merge"), 0
    for _, _, _, (rows, *_, info) in side_by_side("heavy"):
        slots = np.dstack((info["leader_slot"], info["rival_slots"]))
        for place, name in enumerate(("leader", *(f"rival_{rank}" for rank in range(WINDOWS.rivals)))):
            there = slots[:, :, place] >= 0
            assert_same(there, rows[:, :, WINDOWS.feature_names.index(f"{name}_present")] == 1)
            theirs = rows[np.nonzero(there)[0], slots[there, place], speed]
            seen = rows[there, WINDOWS.feature_names.index(f"{name}_speed_over_merge")]
            np.testing.assert_allclose(seen, theirs, atol=1e-5)
            checked += there.sum()
    assert checked > 10_000


@pytest.mark.parametrize("fixed", [False, True])
@pytest.mark.parametrize("observation", OBSERVATION_NAMES)
def test_pettingzoo_names_the_neighbours(fixed, observation):
    scenario = listed((0, "EB", "EB", 14), (1, "NB1", "NB1", 14), (2, "EB", "EB", 14))
    env = intersections_v1.parallel_env(scenario, fixed_agents=fixed, observation=observation)
    infos, names = steps(env, make_policy("expert", env), seed=0)[5][4], env.possible_agents
    assert [infos[name]["leader"] for name in names] == [None, None, names[0]]
    # The raw observation also has blocks for vehicles on the same road.
    rivals = [[1, 2], [0, 2], [0, 1]] if observation == "neighbours" else [[1], [0, 2], [1]]
    assert [sorted(infos[name]["rivals"]) for name in names] == [[names[each] for each in row] for row in rivals]
    _, infos = intersections_v1.parallel_env(scenario, fixed_agents=fixed, name_neighbours=False).reset(seed=0)
    assert all(isinstance(value, float | int) for value in infos[names[0]].values())


def test_discrete_actions_are_evenly_spaced():
    env = intersections_v1.parallel_env("light", discrete=5)
    assert env.action_space("vehicle_0") == gymnasium.spaces.Discrete(5)
    env.reset(seed=0)
    applied = [env.step(dict.fromkeys(env.agents, choice))[4]["vehicle_0"]["applied_action"] for choice in range(5)]
    assert applied == [-1, -0.5, 0, 0.5, 1]
    for action, message in ((5, "vehicle_0 must be from 0 to 4, not 5"), (-1, "not -1"), (1.0, "integer type")):
        with pytest.raises(ValueError, match=message):
            env.step(dict.fromkeys(env.agents, action))


def test_a_batch_ignores_the_discrete_actions_of_empty_slots():
    env = intersections_v1.vector_env("light", num_worlds=2, discrete=3)
    _, info = env.reset(seed=0)
    assert env.action_space.contains(np.zeros((2, 60), int))
    assert env.step(np.where(info["active"], 2, 99))[4]["applied_action"][info["active"]].tolist() == [1, 1]
    with pytest.raises(ValueError, match="from 0 to 2, not 99"):
        env.step(np.full((2, 60), 99))


def test_a_discrete_score_is_marked_and_compared_with_the_continuous_expert():
    throttle = cav_env.evaluate(lambda rows: np.full(len(rows), 2), "light", 3, discrete=3, name="mine").to_dict()
    plain = cav_env.evaluate("full-throttle", "light", 3).to_dict()
    assert throttle == plain | {"policy": "mine", "options": {"discrete": 3}}
    rounded = cli_json("evaluate", "--policy", "expert", "--episodes", 1, "--discrete", 3)["results"][0]
    assert rounded["minus_expert"]["mean_energy"] > 0


def test_fixed_agents_are_the_slots_of_a_batch():
    env, batch = intersections_v1.parallel_env("medium", fixed_agents=True), intersections_v1.vector_env("medium")
    history = steps(env, constant(env, 1.0), seed=2)
    batch.reset(seed=2)
    assert list(history[0][0]) == env.possible_agents == [f"slot_{slot}" for slot in range(60)]
    for number, (observations, rewards, terminations, truncations, infos) in enumerate(history[1:], start=2):
        rows, paid, ended, _, info = batch.step(np.ones((1, 60, 1)))
        assert_same((list(observations.values()), list(rewards.values())), (list(rows[0]), list(paid[0])))
        for key, values in (("vehicle_id", info["vehicle_id"]), ("active", info["active"]), ("trip_over", ended)):
            assert [each[key] for each in infos.values()] == values[0].tolist()
        assert set(terminations.values()) == {number == len(history)}
        assert set(truncations.values()) == {False}


def test_fixed_agents_are_all_truncated_by_a_cut_off_and_need_no_action_while_empty():
    env = intersections_v1.parallel_env("medium", fixed_agents=True, max_cycles=1)
    env.reset(seed=0)
    _, _, terminations, truncations, _ = env.step({"slot_0": np.ones(1)})
    assert (set(terminations.values()), set(truncations.values()), env.agents) == ({False}, {True}, [])


@pytest.mark.parametrize("fixed", [False, True])
@pytest.mark.parametrize(
    ("scenario", "action", "options"), [("heavy", 1.0, {}), (GRIDLOCK, -1.0, {}), (GRIDLOCK, -1.0, {"max_cycles": 60})]
)
def test_team_rewards_are_equal_and_add_up_to_the_cost_of_every_vehicle(scenario, action, options, fixed):
    env = intersections_v1.parallel_env(scenario, team_reward=True, fixed_agents=fixed, **options)
    rewards = [step[1] for step in steps(env, constant(env, action), seed=0)[1:]]
    report = cav_env.evaluate(lambda rows: np.full((len(rows), 1), action), scenario, 1, 0, **options)
    assert all(len(set(step.values()) - {0.0}) <= 1 for step in rewards)
    assert sum(sum(step.values()) for step in rewards) == pytest.approx(-sum(row["cost"] for row in report.vehicles))
    assert any(row["entered"] is None for row in report.vehicles) == (scenario is GRIDLOCK)


@pytest.mark.parametrize(
    "options",
    [{"reward_weights": {"delay": 0, "unfinished": 2}}, {"reward_fn": lambda terms: -2 * terms["unfinished"]}],
)
def test_the_team_pays_for_those_that_never_entered_at_the_users_weights(options):
    env = intersections_v1.parallel_env(GRIDLOCK, team_reward=True, **options)
    assert sum(sum(step[1].values()) for step in steps(env, constant(env, -1.0), seed=0)[1:]) == pytest.approx(-16)


@pytest.mark.parametrize("observation", OBSERVATION_NAMES)
def test_a_reset_mask_leaves_the_other_worlds_as_they_were(observation):
    env, throttle = intersections_v1.vector_env("heavy", observation=observation, num_worlds=2), np.ones((2, 60, 1))
    env.reset(seed=1)
    for _ in range(50):
        before, *_, info = env.step(throttle)
    twin = copy.deepcopy(env)
    after, new_info = env.reset(options={"reset_mask": np.array([True, False])})
    assert_same(
        after[0],
        intersections_v1.vector_env("heavy", observation=observation).reset(seed=1, options={"episode": 2})[0][0],
    )
    assert_same((after[1], new_info["active"][1]), (before[1] * info["active"][1, :, None], info["active"][1]))
    assert_same(env.step(throttle)[0][1], twin.step(throttle)[0][1])
    with pytest.raises(ValueError, match="2 booleans"):
        env.reset(options={"reset_mask": [0, 1]})


@pytest.mark.parametrize("format", ["npz", "minari"])
def test_a_discrete_dataset_has_choices_and_continuous_labels(format, tmp_path):
    data = cav_env.datasets.record("expert", "all-paths-15", 1, out=tmp_path, discrete=3, format=format)
    actions, others = (data["actions"], data) if format == "npz" else (data[0].actions, data[0].infos)
    assert_same(actions, np.rint(others["expert_actions"][: len(actions), 0] + 1).astype(int))
    assert len(np.unique(others["expert_actions"])) > 3
