import dataclasses
import json
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import cav_env
from cav_env.agents.saved_policy import load_policy, load_shipped, network_arrays
from cav_env.agents.training import environments, validation
from cav_env.agents.training.run_files import Checkpoint
from cav_env.datasets import record
from cav_env.reports.learning_curve import learning_curve
from cav_env.scenarios.scenario import draw_arrivals
from cav_env.utils.seeding import EpisodeName
from tests.agents.test_saved_policy import rewrite
from tests.helpers import ROOT, assert_same, cli, cli_json

BASIC_POLICY = ROOT / "tests/data/policy-v1.npz"


@pytest.fixture(autouse=True)
def short_validation(monkeypatch):
    monkeypatch.setattr(validation, "_MOST_EPISODES", 1)


def train(out, *arguments, steps=1):
    return cli_json("train", "--out", out, "--steps", steps, "--episodes", 1, *arguments)


def weights(path):
    return network_arrays(load_policy(path).network)


def refusal(*arguments):
    status, out, err = cli("train", *arguments)
    assert (status, out) == (2, "")
    (line,) = (line for line in err.splitlines() if "compiling" not in line)
    return line


@pytest.fixture(scope="module")
def dataset(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dataset") / "expert"
    record("expert", out=folder, scenario="all-paths-15", episodes=20, seed=3)
    return folder


def test_ppo_learns_to_crash_less_than_full_throttle(tmp_path):
    train(tmp_path / "run", steps=1_200_000)
    learned, naive = (cav_env.evaluate(p, "light", 10).to_dict() for p in (tmp_path / "run", "full-throttle"))
    assert learned["crashed"] < naive["crashed"] / 3
    assert learned["unfinished"] == 0


def test_cloning_a_dataset_learns_the_experts_actions(tmp_path, dataset):
    result = train(tmp_path / "bc", "--algorithm", "bc", "--dataset", dataset, steps=80_000)
    assert result["results"][0]["scenario"] == "all-paths-15"
    unseen = record("expert", out=tmp_path / "unseen", scenario="all-paths-15", episodes=3, seed=4)
    errors = load_policy(tmp_path / "bc")(unseen["observations"]) - unseen["expert_actions"].reshape(-1, 1)
    assert np.abs(errors).mean() < 0.25 * np.abs(unseen["expert_actions"]).mean()


def test_dagger_drives_and_cloning_does_not(tmp_path):
    """From one start and seed, they can differ only by the states that they visit."""
    for algorithm in ("bc", "dagger"):
        train(tmp_path / algorithm, "--algorithm", algorithm, "--init", "ppo")
    assert not np.array_equal(*(weights(tmp_path / name)["trunk_0_weights"] for name in ("bc", "dagger")))


def test_a_run_leaves_its_table_curve_and_logs_and_repeats(tmp_path):
    arguments = ("--scenario", "light", "all-paths-15", "--seed", 5)
    result = train(tmp_path / "run", *arguments)
    policies = [str(tmp_path / "run"), "expert", "fifo", "full-throttle"]
    assert [row["policy"] for row in result["results"]] == 2 * policies
    again = cli_json("evaluate", "--policy", tmp_path / "run", "--scenario", "light", "four-paths-400", "--episodes", 1)
    assert again["results"][0]["mean_cost"] == result["results"][0]["mean_cost"]
    assert Image.open(result["curve"]).format == "PNG"

    run = Checkpoint.load(tmp_path / "run/checkpoint.npz")
    logged = EventAccumulator(result["logs"]).Reload()
    assert "train/value_loss" in logged.Tags()["scalars"]
    last = logged.Scalars("mean_cost/all-paths-15")[-1]
    assert (last.step, last.value) == (result["agent_steps"], pytest.approx(run.curve[-1]["scores"][1]["mean_cost"]))
    levels = validation.yardsticks(run.settings)
    lines = {line.get_label(): line.get_ydata()[-1] for line in learning_curve(run, levels).axes[1].lines}
    assert lines == {"ppo": pytest.approx(last.value), "expert": levels["expert"][1]["mean_cost"]}

    train(tmp_path / "twin.npz", *arguments)
    assert_same(weights(tmp_path / "twin.npz"), weights(tmp_path / "run"))
    assert {path.name for path in tmp_path.glob("twin*")} == {
        f"twin.{ending}" for ending in ("npz", "checkpoint.npz", "curve.png", "logs")
    }


def test_ppo_keeps_its_initial_policy_while_the_critic_catches_up(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert train("ppo", "--init", "bc")["out"] == "./ppo"
    assert_same(weights(tmp_path / "ppo"), network_arrays(load_shipped("bc").network))
    assert load_policy(tmp_path / "ppo").provenance["init"]["algorithm"] == "bc"


@pytest.mark.parametrize("algorithm", ["ppo", "bc"])
def test_resuming_carries_on_with_the_networks_the_optimiser_and_the_curve(tmp_path, algorithm):
    done = train(tmp_path, "--algorithm", algorithm, "--seed", 2)["agent_steps"]
    before = Checkpoint.load(tmp_path / "checkpoint.npz")
    assert "add --resume" in refusal("--out", tmp_path)
    assert "is finished" in refusal("--resume", tmp_path)
    assert "another --seed" in refusal("--resume", tmp_path, "--seed", 0)
    assert "another --scenario" in refusal("--resume", tmp_path, "--scenario", "heavy")
    # With so little of the budget left, the learning rate is all but zero.
    assert train(tmp_path, "--resume", "--scenario", "light", steps=done + 1)["agent_steps"] > done
    after = Checkpoint.load(tmp_path / "checkpoint.npz")
    for role, network in before.networks.items():
        np.testing.assert_allclose(after.networks[role].trunk[0].weights, network.trunk[0].weights, atol=1e-4)
    assert after.optimizer["adam_0_step"] > 1.5 * before.optimizer["adam_0_step"]
    assert after.curve[:-1] == before.curve
    assert len(load_policy(tmp_path).provenance["commands"]) == 2


def test_the_first_format_of_checkpoint_still_resumes(tmp_path):
    """One round of PPO on `light`. The file is never made anew."""
    shutil.copy(ROOT / "tests/data/checkpoint-v1.npz", tmp_path / "checkpoint.npz")
    before = Checkpoint.load(tmp_path / "checkpoint.npz")
    done = before.effort.agent_steps
    assert (done, before.settings.options) == (17_570, {"observation": "basic"})
    assert "another --observation" in refusal("--resume", tmp_path, "--observation", "windows")
    assert train(tmp_path, "--resume", steps=done + 1)["agent_steps"] > done
    policy, after = load_policy(tmp_path), Checkpoint.load(tmp_path / "checkpoint.npz")
    assert (policy.provenance["commands"][0], policy.reads.name) == ("cav-env train --steps 1 --episodes 1", "basic")
    assert after.optimizer.keys() == before.optimizer.keys()
    updates = after.optimizer["adam_0_step"] - before.optimizer["adam_0_step"]
    assert 0 < updates < 100
    # Each update keeps 99.9% of Adam's mean squared gradients, so the stored ones are all still there.
    for name in (name for name in before.optimizer if name.endswith("exp_avg_sq")):
        assert (after.optimizer[name] >= 0.9 * before.optimizer[name]).all()


@pytest.mark.parametrize(("version", "observation"), [("v0", "basic"), ("v1", "windows")])
def test_a_first_format_checkpoint_names_its_observation_by_its_option_env(tmp_path, version, observation):
    done = train(tmp_path, "--algorithm", "bc", "--observation", observation)["agent_steps"]
    settings = dataclasses.asdict(Checkpoint.load(tmp_path / "checkpoint.npz").settings)
    rewrite(tmp_path / "checkpoint.npz", {"version": 1, "settings": settings | {"options": {"env": version}}})
    train(tmp_path, "--resume", steps=done + 1)
    assert load_policy(tmp_path).provenance["options"] == {"observation": observation}


@pytest.mark.parametrize("arrays", [{"adam_0_exp_avg": np.zeros(3)}, {"adam_99_step": np.ones(())}])
def test_an_optimiser_that_does_not_fit_its_networks_is_refused(tmp_path, arrays):
    shutil.copy(ROOT / "tests/data/checkpoint-v1.npz", tmp_path / "checkpoint.npz")
    rewrite(tmp_path / "checkpoint.npz", **arrays)
    assert "damaged" in refusal("--resume", tmp_path, "--steps", 20_000)


@pytest.fixture(params=["arrivals", "routes"])
def fixed_trips(request, tmp_path):
    """This is a scenario's file whose episodes are all alike."""
    if request.param == "arrivals":
        text = f"[demand]\narrivals = {json.dumps(str(ROOT / 'tests/data/arrivals.csv'))}"
    else:
        edges = 'from="west_in" to="east_out"'
        trips = (f'<trip id="{number}" depart="{4 * number}" {edges}/>' for number in range(8))
        (tmp_path / "trips.rou.xml").write_text(f"<routes>{''.join(trips)}</routes>")
        text = 'base = "crossing"\n[demand]\nroutes = "trips.rou.xml"'
    (tmp_path / "fixed.toml").write_text(text)
    return tmp_path / "fixed.toml"


@pytest.mark.parametrize("algorithm", ["ppo", "bc", "dagger", "dagger-windows"])
def test_fixed_trips_are_jittered_in_training_and_scored_as_given(fixed_trips, algorithm, tmp_path, monkeypatch):
    trained_on, new_batch = [], environments.new_batch

    def spy(scenario, *arguments, **options):
        trained_on.append(scenario)
        return new_batch(scenario, *arguments, **options)

    monkeypatch.setattr(environments, "new_batch", spy)
    flags = ("--algorithm", algorithm, "--scenario", fixed_trips)
    result, given = train(tmp_path / "run", *flags), cav_env.Scenario(fixed_trips)
    assert (result["results"][0]["episodes_alike"], given.demand.varies) == (True, False)
    (jittered,), fixed = trained_on, draw_arrivals(given, EpisodeName(0, 0))
    first, second = (draw_arrivals(jittered, EpisodeName(0, number)) for number in (0, 1))
    assert sorted(first.path) == sorted(second.path) == sorted(fixed.path)
    assert len({tuple(each.due) for each in (first, second, fixed)}) == 3
    assert "is finished" in refusal("--resume", tmp_path / "run", *flags)


def test_a_demand_that_varies_or_has_its_own_jitter_is_trained_on_as_it_is(fixed_trips):
    for scenario in (cav_env.Scenario("light"), cav_env.Scenario(fixed_trips, demand={"jitter": 0.25})):
        assert environments.varied(scenario) == scenario


def test_ctrl_c_leaves_a_usable_policy_and_a_run_to_resume(tmp_path):
    command = [sys.executable, ROOT / "train.py", "--scenario", "all-paths-15", "--out", tmp_path / "p.npz"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "agent-steps" in line)
        process.send_signal(signal.SIGINT)
        rest = process.stderr.read()
    assert process.returncode == 130
    assert "Traceback" not in rest
    assert cav_env.evaluate(tmp_path / "p.npz", episodes=1).to_dict()["total"] == 60
    done = load_policy(tmp_path / "p.npz").provenance["agent_steps"]
    assert cli_json("train", "--resume", tmp_path / "p.npz", "--steps", done + 1, "--episodes", 1)["agent_steps"] > done


def test_a_shielded_run_is_trained_and_scored_with_the_shield_beside_full_throttle(tmp_path):
    results = train(tmp_path, "--shield", "--scenario", "all-paths-15")["results"]
    assert {row["clean_share"] for row in results} == {1.0}
    run = Checkpoint.load(tmp_path / "checkpoint.npz")
    assert run.curve[-1]["scores"][0]["clean_share"] == 1.0
    assert list(validation.yardsticks(run.settings)) == ["expert", "full-throttle"]


def test_only_a_policy_that_was_trained_on_the_plan_needs_it(tmp_path, dataset):
    train(tmp_path / "plan", "--algorithm", "bc", "--observe-plan", "--scenario", "all-paths-15")
    cav_env.evaluate(tmp_path / "plan", episodes=1, observe_plan=True)
    with pytest.raises(ValueError, match="add --observe-plan"):
        cav_env.evaluate(tmp_path / "plan", episodes=1)
    costs = {cav_env.evaluate("ppo", episodes=1, observe_plan=plan).to_dict()["mean_cost"] for plan in (False, True)}
    assert len(costs) == 1
    out = ("--out", tmp_path / "other")
    assert "trained with --observe-plan" in refusal("--init", tmp_path / "plan", *out)
    assert "trained without --observe-plan" in refusal("--init", "ppo", "--observe-plan", *out)
    assert "has no plans" in refusal("--algorithm", "bc", "--dataset", dataset, "--observe-plan", *out)
    assert not out[1].exists()


def test_a_run_reads_windows_unless_it_starts_from_basic_and_its_policy_drives_in_both(tmp_path):
    record("expert", out=tmp_path / "data", scenario="all-paths-15", episodes=1, observation="basic")
    starts = {
        "new": (),
        "asked": ("--observation", "basic"),
        "init": ("--init", BASIC_POLICY),
        "cloned": ("--dataset", tmp_path / "data"),
    }
    for name, flags in starts.items():
        train(tmp_path / name, "--algorithm", "bc", *flags, steps=20_000 if name == "new" else 1)
    assert [load_policy(tmp_path / name).reads.name for name in starts] == ["windows", "basic", "basic", "basic"]
    old, new = (
        cav_env.evaluate(tmp_path / "new", "all-paths-15", 2, observation=each) for each in ("basic", "windows")
    )
    assert old.vehicles == new.vehicles
    clash = ("--init", BASIC_POLICY, "--observation", "windows", "--out", tmp_path / "other")
    assert "--observation has windows, and --init has basic" in refusal(*clash)
    assert "another --observation" in refusal("--resume", tmp_path / "new", "--observation", "basic")


def test_a_dataset_of_the_evaluation_seed_is_refused(tmp_path):
    record("expert", out=tmp_path / "data", scenario="all-paths-15", episodes=1, seed=1_000_000)
    assert "kept for evaluation" in refusal(
        "--algorithm", "bc", "--dataset", tmp_path / "data", "--out", tmp_path / "p"
    )
    assert not (tmp_path / "p").exists()


def test_a_checkpoint_is_never_unpickled(tmp_path):
    header = json.dumps({"format": "cav-env checkpoint", "version": 1})
    np.savez(tmp_path / "checkpoint.npz", header=header, adam_0_step=np.array([{}], object))
    assert "not a checkpoint saved by cav-env" in refusal("--resume", tmp_path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--minutes", 1, "--steps", 5], "not both"),
        (["--steps", 0], "--steps must be"),
        (["--scenario"], "at least one"),
        (["--algorithm", "sac"], "'sac'"),
        (["--init", "expert"], "needs a trained network"),
        (["--init", "daggr"], "did you mean 'dagger'"),
        (["--resume"], "needs one run"),
        (["--resume", "a", "--out", "b"], "needs one run"),
        (["--resume", "a"], "no run to resume"),
        (["--algorithm", "bc", "--dataset", "a"], "no such folder"),
        (["--dataset", None], "for --algorithm bc"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_no_files(arguments, message, dataset, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert message in refusal(*(dataset if argument is None else argument for argument in arguments))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("algorithm", ["ppo", "dagger"])
def test_one_run_trains_among_humans_at_several_shares(tmp_path, algorithm):
    (scenario := tmp_path / "short.toml").write_text('base = "urban"\nname = "short"\n[demand]\nvehicles = 12\n')
    run, flags = tmp_path / "run", ("--scenario", scenario, "--automated-share", 0.3, 0.8)
    results = train(run, "--algorithm", algorithm, *flags)["results"]
    assert [result["policy"] for result in results[1:4]] == ["expert", "human", "full-throttle"]
    assert load_policy(run).provenance["scenarios"] == ["short at share 0.3", "short at share 0.8"]
    assert "is finished" in refusal("--resume", run, *flags)
    assert "another --automated-share" in refusal("--resume", run, "--automated-share", 0.5)


def test_training_refuses_a_share_that_it_cannot_have(tmp_path):
    flags = ("--out", tmp_path / "run", "--scenario", "urban", "--automated-share")
    assert "above 0" in refusal(*flags, 0.5, 0)


def test_a_policy_on_the_basic_observation_trains_on_among_humans(tmp_path):
    (scenario := tmp_path / "short.toml").write_text('base = "urban"\n[demand]\nvehicles = 12\n')
    train(tmp_path / "run", "--init", BASIC_POLICY, "--scenario", scenario, "--automated-share", 0.5)
    assert load_policy(tmp_path / "run").reads.name == "basic"
