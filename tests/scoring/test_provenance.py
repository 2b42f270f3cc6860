"""A score says what made it, and two that do not compare are refused."""

import csv
import io
import json
import pickle
import shutil

import pytest

import cav_env
from cav_env import InputError, Scenario
from cav_env.policies.names import rules_of
from cav_env.world.cost import Charges
from tests.helpers import BASIC_POLICY, SAMPLE, cli, cli_json
from tests.scenarios.sumo.helpers import ACROSS, network, quietly

SHORT = "all-paths-15"
KEYS = ("package_version", "observation", "scenario_digest", "unfinished_charge", "collision_charge", "lights")
TRIP = f'<routes><trip id="a" depart="0" {ACROSS}/></routes>'


def provenance(result):
    return tuple(result[key] for key in KEYS)


def test_json_and_csv_say_what_made_each_score():
    common = ("--scenario", SHORT, "--policy", "expert", BASIC_POLICY, "signal-typical")
    expected = [
        (cav_env.__version__, observation, Scenario(SHORT).digest, 300, 600, lights)
        for observation, lights in (("windows", False), ("basic", False), ("windows", True))
    ]
    assert list(map(provenance, cli_json("evaluate", *common, "--episodes", 1)["results"])) == expected
    assert list(map(provenance, cli_json("run", *common)["results"])) == expected
    rows = csv.DictReader(io.StringIO(cli("evaluate", *common, "--episodes", 1, "--format", "csv")[1]))
    read = [(*texts, float(low), float(high), lights == "True") for *texts, low, high, lights in map(provenance, rows)]
    assert read == expected


def provenance_lines(out):
    return out[out.index("\ncav-env ") + 1 :].splitlines()[:2]


@pytest.mark.parametrize("command", [("run",), ("evaluate", "--episodes", 1)])
def test_the_notes_under_the_table_say_it(command):
    def last_lines(*flags):
        return provenance_lines(cli(*command, *flags)[1])

    charges = "charges 300 s if unfinished and 600 s if crashed."
    assert last_lines("--scenario", SHORT, "--policy", "expert", BASIC_POLICY, "signal") == [
        f"cav-env {cav_env.__version__}. Observation: windows for expert, signal; basic for {BASIC_POLICY}.",
        f"{SHORT} (digest {Scenario(SHORT).digest}) {charges} Its lights were on for signal, and otherwise off.",
    ]
    release, road = last_lines("--scenario", "crossing", "--policy", "expert", "--observation", "basic")
    assert release == f"cav-env {cav_env.__version__}. Observation: basic."
    assert road.startswith(f"crossing (digest {Scenario('crossing').digest})")
    assert road.endswith("Its lights were off. --lights, or lights=True, switches them on.")
    assert last_lines("--scenario", "crossing", "--policy", "signal-typical")[1].endswith("Its lights were on.")
    assert last_lines("--scenario", "roundabout", "--policy", "signal-typical")[1].endswith("It has no lights.")


def test_odd_names_stay_text_in_the_notes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "road.toml").write_text('name = "[bold]a|<b>\\n\\u001b[2J# [x](y)"\n[demand]\nvehicles = 2')
    shutil.copy(BASIC_POLICY, policy := "=<i>*p*.npz")
    common = ("--scenario", "road.toml", "--policy", "expert", policy)
    for command in (("run",), ("evaluate", "--episodes", 1)):
        out = cli(*command, *common)[1]
        release, road = provenance_lines(out)
        assert release.endswith(f"basic for {policy}.")
        assert road.startswith("[bold]a|<b> ")
        assert "\x1b" not in out
    release, road = cli("evaluate", "--episodes", 1, *common, "--format", "markdown")[1].splitlines()[-2:]
    assert r"\<i\>\*p\*" in release
    assert road.startswith(r"- \[bold\]a\|\<b\> ")
    assert r"\[x\](y)" in road


def test_a_digest_is_that_of_the_settings_and_of_no_name(tmp_path):
    heavy = Scenario("heavy")
    for name in ("one.toml", "other.toml"):
        (tmp_path / name).write_text('base = "heavy"')
    same = (
        *(Scenario(tmp_path / name) for name in ("one.toml", "other.toml")),
        Scenario(heavy, name="mine"),
        Scenario(heavy, limits={"max_speed": 25}, road={"approach_length": 300}, traffic={"automated_share": 1}),
        Scenario(**json.loads(json.dumps(heavy.to_dict()))),
        pickle.loads(pickle.dumps(heavy)),
    )
    assert {each.digest for each in same} == {heavy.digest}


@pytest.mark.parametrize("base", ["urban", "crossing"])
def test_any_changed_setting_changes_the_digest(base):
    scenario = Scenario(base, demand={"vehicles": 20, "rate": 0.5}, limits={"headway": 2.0})
    changes = [
        *({"limits": {key: 0.99 * value}} for key, value in scenario.limits._asdict().items()),
        *({"fuel": {key: 0.5 * value}} for key, value in scenario.fuel._asdict().items()),
        *({"demand": each} for each in ({"vehicles": 21}, {"rate": 0.51})),
        {"step_length": 0.25},
        *({"traffic": {"automated_share": share}} for share in (0, 0.5)),
    ]
    if base == "urban":
        changes += [{"road": each} for each in ({"junctions": 3}, {"link_length": 123}, {"approach_length": 321})]
        changes += [{"demand": {"entry_speed": [9, 10]}}]
    else:
        changes += [{"road": {"network": network("five-arms")}}]
    digests = {scenario.digest, *(quietly(scenario, **change).digest for change in changes)}
    assert len(digests) == len(changes) + 1


def test_a_networks_files_count_by_their_contents(tmp_path):
    def scenario(folder, routes=TRIP, change=("", ""), **demand):
        (tmp_path / folder).mkdir()
        road, trips = (tmp_path / folder / f"{folder}.{kind}.xml" for kind in ("net", "rou"))
        road.write_text(network("left-hand").read_text().replace(*change))
        trips.write_text(routes)
        return quietly(road={"network": road}, demand={"routes": trips, **demand})

    first = scenario("first")
    assert first.digest == scenario("copied").digest == quietly(**json.loads(json.dumps(first.to_dict()))).digest
    others = (
        scenario("later", TRIP.replace('depart="0"', 'depart="1"')),
        scenario("slower", change=('speed="13.89"', 'speed="13.5"')),
        scenario("jittered", jitter=5),
        scenario("scaled", scale=2),
    )
    assert len({first.digest, *(each.digest for each in others)}) == 5


@pytest.mark.filterwarnings("ignore:.*csv")
@pytest.mark.parametrize(
    ("key", "more"), [("arrivals", {}), ("counts", {"intersections": [1], "start": "2025-03-04 07:00", "duration": 60})]
)
def test_a_table_of_demand_counts_by_its_contents(key, more, tmp_path):
    original = SAMPLE.parent / f"{key}.csv"
    copied = shutil.copy(original, tmp_path / "renamed.csv")
    assert Scenario(demand={key: original, **more}).digest == Scenario(demand={key: copied, **more}).digest
    change = {"jitter": 1} if key == "arrivals" else {"scale": 2}
    assert Scenario(demand={key: original, **more}).digest != Scenario(demand={key: original, **more, **change}).digest


def scored(policy="full-throttle", scenario=SHORT, **options):
    return cav_env.evaluate(policy, scenario, 2, **options)


@pytest.mark.parametrize(
    ("target", "value", "message"),
    [
        ("cav_env.scoring.provenance.__version__", "0.0.1", "same release"),
        ("cav_env.Scenario.charges", Charges(unfinished=400.0, collision=800.0), "same charges"),
    ],
)
def test_another_release_or_other_charges_do_not_compare(target, value, message, monkeypatch):
    ours = scored()
    monkeypatch.setattr(target, value)
    theirs = scored(scenario=Scenario(SHORT, name="again"))
    with pytest.raises(InputError, match=message):
        ours.minus(theirs)
    with pytest.raises(InputError, match=message):
        cav_env.aggregate([ours, theirs])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_cycles": 30}, "same max_cycles"),
        ({"scenario": Scenario(SHORT, fuel={"b0": 1.0})}, "same fuel coefficients"),
        ({"seed": 1}, "their seeds are"),
        ({"scenario": Scenario(SHORT, road={"link_length": 120})}, "their roads differ"),
    ],
)
def test_minus_refuses_what_was_measured_in_another_way(options, message):
    with pytest.raises(InputError, match=message):
        scored().minus(scored(**options))


def test_minus_takes_another_observation_or_lights_and_names_both():
    difference = scored(BASIC_POLICY).minus(scored("signal-cav"))
    assert provenance(difference) == provenance(scored(BASIC_POLICY).to_dict())
    assert (difference["against_observation"], difference["against_lights"]) == ("windows", True)


@pytest.mark.parametrize(("other", "message"), [(BASIC_POLICY, "same observation"), ("signal-cav", "lights on")])
def test_aggregate_refuses_another_observation_or_lights(other, message):
    with pytest.raises(InputError, match=message):
        cav_env.aggregate([scored(), scored(other)])


def test_aggregate_tells_scenarios_apart_by_their_settings_and_not_by_their_names():
    one, other = (Scenario(demand={"vehicles": count}) for count in (4, 5))
    apart = cav_env.aggregate([scored(scenario=one), scored(scenario=other)])
    assert (apart["training_seeds"], apart["scenario_digest"]) == (1, [one.digest, other.digest])
    together = cav_env.aggregate([scored(scenario=one), scored(scenario=Scenario(one, name="renamed"))])
    assert (together["training_seeds"], together["package_version"]) == (2, cav_env.__version__)


@pytest.mark.parametrize(("policy", "lights"), [("signal", True), ("fifo", False)])
def test_a_score_knows_whether_a_users_factory_switched_the_lights_on(policy, lights, tmp_path):
    given = {"policy_factory": lambda env: cav_env.make_policy(policy, env), "episodes": 1}
    given |= {"scenario": "all-paths-15", "rules": rules_of(policy)}
    assert cav_env.evaluate(**given).to_dict()["lights"] is lights
    assert cav_env.datasets.record(**given, out=tmp_path).manifest["scores"]["lights"] is lights
