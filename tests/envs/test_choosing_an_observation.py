"""The option `observation`, on every interface and command."""

import gymnasium
import numpy as np
import pytest

import cav_env
from cav_env import InputError, datasets, intersections_v1
from cav_env.observations.basic import BASIC
from cav_env.observations.features import Appended
from cav_env.observations.windows import WINDOWS
from tests.helpers import BASIC_POLICY, OBSERVATION_NAMES, assert_same, cli, cli_json, steps

SHORT = "all-paths-15"
every_choice = pytest.mark.parametrize(
    ("given", "expected"),
    [({}, WINDOWS), ({"observation": "windows"}, WINDOWS), ({"observation": "basic"}, BASIC)],
    ids=["default", "windows", "basic"],
)


def flags_of(options):
    return [text for name, value in options.items() for text in (f"--{name}", value)]


def noting_the_width(rows):
    noting_the_width.seen = rows.shape[1]
    return np.ones((len(rows), 1))


@every_choice
@pytest.mark.parametrize("more", [{}, {"observe_plan": True}, {"message_delay": 0.5}], ids=str)
def test_every_interface_shows_the_same_features_under_the_same_names(given, expected, more):
    scenario, options = cav_env.Scenario(demand={"arrivals": [(0, "EB", "SB2", 14)]}), given | more
    parallel, aec, batch, rows = (
        getattr(intersections_v1, name)(scenario, **options)
        for name in ("parallel_env", "env", "vector_env", "sb3_env")
    )
    fixed = intersections_v1.parallel_env(scenario, fixed_agents=True, **options)
    single = gymnasium.make("cav_env/Intersections-v1", scenario=scenario, **options).unwrapped
    names = expected.names(Appended(plan="observe_plan" in more))
    for env in (parallel, aec, batch, rows, fixed, single):
        assert (env.observation, tuple(env.feature_names), env.view.scenario) == (expected.name, names, scenario)
    aec.reset()
    first = parallel.reset()[0]["vehicle_0"]
    assert first.shape == (len(names),)
    assert parallel.observation_space("vehicle_0") == single.observation_space == rows.observation_space
    for seen in (aec.last()[0], batch.reset()[0][0, 0], fixed.reset()[0]["slot_0"], single.reset()[0]):
        assert_same(seen, first)
    seen = rows.reset()
    assert_same(np.unique(seen[seen[:, 0] == 1], axis=0), first[None])


@every_choice
def test_a_function_gets_the_features_that_were_asked_for_whoever_it_is_scored_beside(given, expected, tmp_path):
    mine = f"{__name__}:noting_the_width"
    calls = (
        lambda: cav_env.evaluate(noting_the_width, SHORT, 1, **given),
        lambda: datasets.record(noting_the_width, SHORT, 1, out=tmp_path / "call", **given),
        *(
            lambda command=command: cli_json(*command, "--scenario", SHORT, *flags_of(given))
            for command in (
                ("run", "--policy", BASIC_POLICY, mine, "learned"),
                ("evaluate", "--policy", BASIC_POLICY, mine, "learned", "--episodes", 1),
                ("dataset", "--policy", mine, "--episodes", 1, "--out", tmp_path / "command"),
            )
        ),
    )
    for call in calls:
        noting_the_width.seen = None
        call()
        assert noting_the_width.seen == len(expected.features)


def test_the_modules_feature_names_are_those_that_a_function_gets():
    cav_env.evaluate(noting_the_width, SHORT, 1)
    assert noting_the_width.seen == len(intersections_v1.feature_names)
    assert intersections_v1.feature_names == intersections_v1.parallel_env().feature_names


@every_choice
@pytest.mark.parametrize(("policy", "reads"), [("give-way", "windows"), (BASIC_POLICY, "basic")], ids=["rule", "file"])
def test_a_dataset_has_the_observation_that_was_asked_for_whichever_its_policy_reads(
    policy, reads, given, expected, tmp_path
):
    cli_json("dataset", "--policy", policy, "--scenario", SHORT, "--episodes", 1, "--out", tmp_path, *flags_of(given))
    data = datasets.load(tmp_path)
    assert (data.manifest["observation"], data.manifest["scores"]["observation"]) == (expected.name, reads)
    assert tuple(data.manifest["feature_names"]) == expected.feature_names
    assert data["observations"].shape[1] == len(expected.features)
    assert data.manifest["scores"] == cav_env.evaluate(policy, SHORT, 1, seed=0).to_dict()


@pytest.mark.parametrize("policy", ["learned", BASIC_POLICY], ids=["windows", "basic"])
@pytest.mark.parametrize("more", [{}, {"message_loss": 0.3}, {"position_noise": 0.5, "shield": True}], ids=str)
def test_a_policy_that_names_its_observation_drives_alike_under_any(policy, more):
    def rewards(observation):
        env = intersections_v1.parallel_env(SHORT, observation=observation, **more)
        return [step[1] for step in steps(env, cav_env.make_policy(policy, env), seed=0)[1:]]

    assert rewards("basic") == rewards("windows")
    scores = [cav_env.evaluate(policy, SHORT, 2, observation=name, **more).to_dict() for name in OBSERVATION_NAMES]
    assert scores[0] == scores[1]


@pytest.mark.parametrize("observation", [WINDOWS, BASIC], ids=lambda each: each.name)
def test_the_infos_name_the_leader_and_the_rivals_that_are_observed(observation):
    env, most = intersections_v1.parallel_env("heavy", observation=observation.name), 0
    places = ("leader", *(f"rival_{rank}" for rank in range(observation.rivals)))
    speed = "speed" if observation is BASIC else "speed_over_merge"

    def quantity(name, row):
        return observation.quantity(name, row[None]).item()

    for observations, *_, infos in steps(env, cav_env.make_policy("expert", env), seed=0)[:120:6]:
        for agent, info in infos.items():
            named = [info["leader"], *info["rivals"], *[None] * (observation.rivals - len(info["rivals"]))]
            most = max(most, len(info["rivals"]))
            for place, other in zip(places, named, strict=True):
                assert quantity(f"{place}_present", observations[agent]) == (other is not None)
                if other is not None:
                    seen = quantity(f"{place}_{speed}", observations[agent])
                    assert seen == pytest.approx(quantity(speed, observations[other]), abs=1e-4)
    assert most == observation.rivals


@pytest.mark.parametrize("observation", [WINDOWS, BASIC], ids=lambda each: each.name)
def test_with_messages_the_infos_have_a_place_for_each_rival_that_is_observed(observation):
    env = intersections_v1.parallel_env("medium", observation=observation.name, message_loss=0.5, message_delay=1)
    present, named = [observation.feature_names.index(f"rival_{n}_present") for n in range(observation.rivals)], set()
    for observations, *_, infos in steps(env, cav_env.make_policy("give-way", env), seed=0):
        for agent, info in infos.items():
            assert len(info["rivals"]) == observations[agent][present].sum()
            assert (info["leader"] is not None) == observation.quantity("leader_present", observations[agent][None])
            assert agent not in info["rivals"]
            named.update(info["rivals"])
    assert len(env.possible_agents) / 2 < len(named)
    assert named <= {*env.possible_agents, None}


@pytest.mark.parametrize("name", ["v0", "intersections_v0"])
def test_asking_for_v0_says_how_to_get_its_features(name, tmp_path):
    for call in (
        lambda: cav_env.evaluate("expert", SHORT, 1, env=name),
        lambda: datasets.record("expert", SHORT, 1, out=tmp_path / "out", env=name),
        lambda: gymnasium.make_vec("cav_env/IntersectionsBatch-v1", 2, env=name),
    ):
        with pytest.raises(InputError, match='observation="basic"'):
            call()
    for command in (
        ("run",),
        ("evaluate",),
        ("dataset", "--out", tmp_path / "out"),
        ("train", "--out", tmp_path / "out"),
    ):
        status, out, err = cli(*command, "--env", name)
        assert (status, out, err.count("\n"), "--observation basic" in err) == (2, "", 1, True)
    assert not list(tmp_path.iterdir())


def test_v1_may_still_be_named_and_changes_nothing(tmp_path):
    plain = cav_env.evaluate("give-way", SHORT, 1).to_dict()
    assert cav_env.evaluate("give-way", SHORT, 1, env="v1").to_dict() == plain
    assert datasets.record("give-way", SHORT, 1, plain["seed"], out=tmp_path, env="v1").manifest["scores"] == plain
    common = ("--policy", "give-way", "--scenario", SHORT)
    assert cli_json("evaluate", *common, "--episodes", 1, "--env", "v1")["results"] == [plain]
    assert cli_json("run", *common, "--env", "v1") == cli_json("run", *common)
    assert gymnasium.make_vec("cav_env/IntersectionsBatch-v1", 2, env="v1").num_worlds == 2


@pytest.mark.parametrize("command", [("run",), ("evaluate",), ("dataset", "--out", "out"), ("train", "--out", "out")])
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--env", "v2"), "unknown env 'v2'"),
        (("--observation", "basik"), "did you mean 'basic'"),
        (("--observation", ""), "unknown observation"),
    ],
)
def test_the_commands_refuse_an_unknown_name(command, flags, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, out, err = cli(*command, *flags)
    assert (status, out, message in err, list(tmp_path.iterdir())) == (2, "", True, [])
