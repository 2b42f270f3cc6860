import hashlib
import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import cav_env
from cav_env.benchmark.playing import Played
from cav_env.benchmark.results import row_of, summed_up
from cav_env.benchmark.suite import road_named, roads
from tests.benchmark.few import few_roads  # noqa: F401
from tests.helpers import BASIC_POLICY, cli, cli_json

pytestmark = pytest.mark.usefixtures("few_roads")
MODULE = "import numpy as np\nopen('imported', 'w').close()\ndef act(rows):\n    return np.ones((len(rows), 1))\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:])
    yield
    sys.modules.pop("entrant", None)


def refusal(*arguments):
    status, out, error = cli("benchmark", *arguments)
    assert (status, out, error.count("\n")) == (2, "", 1)
    return error


def edited(change):
    result = json.loads(Path("mine.json").read_text())
    change(result)
    Path("edited.json").write_text(json.dumps(result))
    return "edited.json"


def test_the_expert_scores_one():
    result = cav_env.benchmark.run("expert")
    assert [result[key] for key in ("score", "crash_share", "failed")] == [pytest.approx(1), 0, []]
    assert (result["observation"], result["may_read_true_state"], result["shield"]) == ("true state", True, False)
    assert (result["familiar"]["roads"], result["unseen"]["roads"]) == (2, 1)
    assert result["crash_share_interval"][1] > 0


def test_a_score_is_the_mean_of_the_ratios_that_evaluate_gives():
    result, ratios, crashed = cav_env.benchmark.run("give-way", "automated", "validation"), [], 0
    for row in result["scenarios"]:
        scenario = road_named(row["scenario"]).scenario()
        own, expert = (cav_env.evaluate(each, scenario, row["episodes"]).to_dict() for each in ("give-way", "expert"))
        ratios.append(own["mean_cost"] / expert["mean_cost"])
        crashed += own["crashed"]
    assert result["score"] == pytest.approx(np.mean(ratios))
    assert result["crash_share"] == crashed / result["vehicles"]
    assert result["score_interval"] == pytest.approx(sorted(ratios))
    assert (result["observation"], result["may_read_true_state"], result["unseen"]) == ("windows", False, None)


def test_one_road_that_fails_is_never_out_of_sight():
    def rows(**failure):
        fine = [Played(600, 0.8 * row_of(road, Played(1, 1, 1, 1, 0, 0))["expert_cost"], 1, 600, 0, 0) for road in test]
        fine[30] = fine[30]._replace(**failure)
        return list(map(row_of, test, fine))

    test = roads("automated", "test")
    crash = summed_up(rows(mean_cost=300.0, clean=300, crashed=300))
    assert crash["score"] > 1.5
    assert (crash["failed"], crash["worst"][0]["scenario"]) == ([test[30].name], test[30].name)
    assert (crash["least_clean_share"], crash["familiar"]["crashed"], crash["unseen"]["crashed"]) == (0.5, 300, 0)
    for failure in ({"clean": 593}, {"clean": 599, "unfinished": 1}):
        assert summed_up(rows(**failure))["failed"] == [test[30].name]
    assert summed_up(rows(clean=594))["failed"] == []


def test_the_command_prints_every_road_and_writes_a_file_that_verifies_wherever_the_policy_lies():
    shutil.copy(BASIC_POLICY, "mine.npz")
    status, out, _ = cli("benchmark", "--policy", "mine.npz", "--split", "validation", "--out", "mine.json")
    result = json.loads(Path("mine.json").read_text())
    assert status == 0
    assert all(text in out for text in ("validation-000", "validation-008", f"{result['score']:.3f}", "from basic"))
    assert result["policy_checksum"] == hashlib.sha256(Path("mine.npz").read_bytes()).hexdigest()
    assert result["package_version"] == cav_env.__version__
    assert cli("benchmark", "--verify", "mine.json")[0] == 0
    Path("mine.npz").rename("moved.npz")
    assert "no such file" in refusal("--verify", "mine.json")
    assert cav_env.benchmark.verify("mine.json", "moved.npz") == []
    status, out, _ = cli("benchmark", "--verify", "mine.json", "--policy", "ppo")
    assert (status, "policy_checksum" in out) == (1, True)


def test_verify_finds_each_kind_of_edit():
    cli_json("benchmark", "--policy", "full-throttle", "--split", "validation", "--out", "mine.json")
    edits = {
        "score is 0.5": lambda result: result.update(score=0.5),
        "scenarios[automated-validation-008].crashed is 0": lambda result: result["scenarios"][1].update(crashed=0),
        "scenarios is": lambda result: result["scenarios"].pop(),
        "crash_share is None": lambda result: result.pop("crash_share"),
        "may_read_true_state is False": lambda result: result.update(may_read_true_state=False),
        "observation is 'neighbours'": lambda result: result.update(observation="neighbours"),
    }
    for expected, change in edits.items():
        (found,) = cav_env.benchmark.verify(edited(change))
        assert found.startswith(expected)
    assert cav_env.benchmark.verify(edited(lambda result: result.update(package_version="0.0.1", note="mine"))) == []
    assert "release that made it" in refusal("--verify", edited(lambda result: result.update(suite_digest="0" * 16)))
    assert "is newer" in refusal("--verify", edited(lambda result: result.update(version=2)))
    assert "its shield" in refusal("--verify", edited(lambda result: result.update(shield="no")))
    assert "unknown track" in refusal("--verify", edited(lambda result: result.update(track="moon")))


def test_a_shielded_result_does_not_pass_for_an_unshielded_one():
    result = cli_json("benchmark", "--policy", "full-throttle", "--track", "mixed", "--shield", "--out", "mine.json")
    assert (result["shield"], result["crashed"]) == (True, 0)
    status, out, _ = cli("benchmark", "--verify", edited(lambda result: result.update(shield=False)), "--json")
    assert (status, json.loads(out)["verified"]) == (1, False)


def test_a_file_never_imports_what_it_names():
    Path("entrant.py").write_text(MODULE)
    flags = ("--split", "validation", "--observation", "neighbours", "--out", "mine.json")
    assert cli_json("benchmark", "--policy", "entrant:act", *flags)["observation"] == "neighbours"
    Path("imported").unlink()
    del sys.modules["entrant"]
    for change in (
        lambda result: None,
        lambda result: result.update(policy_kind="built-in"),
        lambda result: result.update(policy_kind="file", policy="entrant:act:margin=1"),
        lambda result: result.update(policy_kind="built-in", policy="ppo", observation="entrant:act"),
    ):
        assert "never imports" in refusal("--verify", edited(change))
    assert not Path("imported").exists()
    assert cli("benchmark", "--verify", "mine.json", "--policy", "entrant:act")[0] == 0
    Path("entrant.py").write_text(MODULE + "# changed\n")
    assert cli("benchmark", "--verify", "mine.json", "--policy", "entrant:act")[0] == 1


def test_processes_write_the_same_file():
    flags = ("benchmark", "--policy", "give-way", "--split", "validation", "--out")
    cli_json(*flags, "alone.json")
    cli_json(*flags, "shared.json", "--jobs", 2)
    assert Path("alone.json").read_bytes() == Path("shared.json").read_bytes()


def test_a_factory_is_marked_and_an_error_names_its_road():
    def factory(env):
        return lambda observations, info: np.ones((*observations.shape[:2], 1))

    result = cav_env.benchmark.run(policy_factory=factory, split="validation")
    assert (result["may_read_true_state"], result["policy_checksum"]) == (True, None)
    with pytest.raises(ZeroDivisionError, match="on the road automated-test-000"):
        cav_env.benchmark.run(lambda rows: 1 / 0)
    with pytest.raises(cav_env.InputError, match=r"^mixed-test-020: fifo"):
        cav_env.benchmark.run("fifo", "mixed")


def test_mistakes_get_one_line_and_nothing_is_overwritten():
    shutil.copy(BASIC_POLICY, "mine.npz")
    assert "give --policy" in refusal()
    assert "also an input" in refusal("--policy", "mine.npz", "--out", "mine.npz")
    assert "takes no --shield" in refusal("--verify", "mine.json", "--shield")
    for text in ("", "[1]", '{"results": []}', "[" * 100_000):
        Path("other.json").write_text(text)
        assert "other.json: " in refusal("--verify", "other.json")
    with pytest.raises(cav_env.InputError, match="validation and test"):
        cav_env.benchmark.run("expert", split="train")


def test_one_command_records_a_split_but_never_the_test_split():
    flags = ("dataset", "--track", "automated", "--policy", "replan", "--observation", "neighbours")
    written = cli_json(*flags, "--episodes", 1, "--out", "demos")
    manifests = [cav_env.datasets.load(each["out"]).manifest for each in written]
    assert [each["scenario"]["name"] for each in manifests] == ["automated-train-000", "automated-train-100"]
    assert {(each["policy"], each["observation"]) for each in manifests} == {("replan", "neighbours")}
    for wrong in (("--split", "test"), ("--scenario", "light"), ("--lights",)):
        assert cli(*flags, *wrong, "--out", "more")[0] == 2
    assert not Path("more").exists()
