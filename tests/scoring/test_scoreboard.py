import csv
import io
import sys

import numpy as np
import pytest

import cav_env
from cav_env.observations.basic import BASIC
from cav_env.policies.names import POLICIES
from cav_env.scoring import stopwatch
from cav_env.scoring.statistics import Percentile, Tally
from tests.helpers import BASIC_POLICY, ROOT, cli, cli_json

SHORT = ("--scenario", "all-paths-15", "--episodes", 3)


@pytest.fixture
def own_code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:])
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab/drivers.py").write_text(
        "import numpy as np\nprint('loading')\nlimit = 3\nclass Driver: ...\n"
        "def fast(rows):\n    print('driving')\n    return np.ones((len(rows), 1))\n"
    )
    (tmp_path / "lab/broken.py").write_text("1 / 0")
    yield
    for name in ("lab", "lab.drivers"):
        sys.modules.pop(name, None)


@pytest.mark.parametrize("most", [1, 4, 300])
def test_resampled_statistics_are_those_of_the_repeated_episodes(most):
    random = np.random.default_rng(most)
    episodes = [random.exponential(size=size).round(2) for size in (0, 1, *random.integers(0, most + 1, 5))]
    times = np.vstack((random.integers(0, 4, (30, 7)) + np.eye(7, dtype=int)[1], np.eye(7, dtype=int)[0]))
    pooled = [np.concatenate([np.tile(*pair) for pair in zip(episodes, row, strict=True)]) for row in times[:-1]]
    for statistic, direct in (
        (Percentile(episodes, 95), lambda x: np.percentile(x, 95)),
        (Tally.of(episodes), np.mean),
    ):
        assert statistic.over(times.astype(float)) == pytest.approx([*map(direct, pooled), np.nan], nan_ok=True)


def test_intervals_and_paired_differences_agree_with_the_normal_approximation():
    ours, expert = (cav_env.evaluate(policy, "all-paths-15", 150) for policy in ("fifo", "expert"))
    result = ours.to_dict()
    own, theirs = (np.array([row["mean_travel_time"] for row in report.episodes]) for report in (ours, expert))
    for key, values in (("intervals", own), ("minus_expert_intervals", own - theirs)):
        error = 1.96 * values.std() / 150**0.5
        assert result[key]["mean_travel_time"] == pytest.approx(
            values.mean() + np.array([-error, error]), abs=error / 10
        )
    assert result["minus_expert"]["mean_travel_time"] == pytest.approx((own - theirs).mean())
    assert set(map(tuple, expert.to_dict()["minus_expert_intervals"].values())) == {(0, 0)}


def test_the_tail_of_delay_and_the_throughput_follow_from_the_rows():
    report = cav_env.evaluate("expert", "medium", 3)
    rows, result = report.vehicles, report.to_dict()
    assert result["p95_delay"] == pytest.approx(np.percentile([row["delay"] for row in rows], 95))
    episodes = [[row for row in rows if row["episode"] == number] for number in range(3)]
    seconds = sum(max(row["exited"] for row in each) - min(row["due"] for row in each) for each in episodes)
    assert result["throughput"] == pytest.approx(180 / seconds)


def test_one_episode_has_no_intervals():
    assert set(cav_env.evaluate("fifo", "all-paths-15", 1).to_dict()["intervals"].values()) == {None}


def test_decision_time_is_the_policys_own_for_a_step_of_one_episode(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(stopwatch.time, "perf_counter", lambda: now[0])

    def factory(env):
        def policy(observations, info):
            now[0] += 0.002 * (~info["episode_over"]).sum()
            return np.ones((env.num_worlds, env.slots, 1))

        return policy

    assert cav_env.evaluate(policy_factory=factory, episodes=3).decision_ms == pytest.approx(2.0)


def test_a_function_called_expert_is_not_taken_for_the_expert():
    def expert(rows):
        return np.ones((len(rows), 1))

    assert cav_env.evaluate(expert, "all-paths-15", 2).to_dict()["minus_expert"]["clean_share"] < 0


def test_every_format_has_the_same_figures():
    command = ("evaluate", "--policy", "fifo", "random", *SHORT)
    printed = cli_json(*command)
    rows = list(csv.DictReader(io.StringIO(cli(*command, "--format", "csv")[1])))
    table, markdown = cli(*command)[1], cli(*command, "--format", "markdown")[1]
    for result, timing, row in zip(printed["results"], printed["timing"], rows, strict=True):
        low, high = result["minus_expert_intervals"]["mean_cost"]
        assert (float(row["mean_cost_minus_expert_low"]), float(row["mean_cost"])) == (low, result["mean_cost"])
        assert float(row["p95_delay_high"]) == result["intervals"]["p95_delay"][1]
        assert timing["decision_ms"] > 0 < float(row["decision_ms"])
        difference = f"{result['minus_expert']['mean_cost']:+.2f} ({low:+.2f} to {high:+.2f})"
        assert difference in table
        assert f"| {difference} | {result['p95_delay']:.2f} |" in markdown


def test_a_shielded_score_never_stands_without_full_throttles():
    ours, reckless = cli_json("evaluate", "--policy", "random", "--shield", *SHORT)["results"]
    assert (reckless["policy"], reckless["options"]) == ("full-throttle", {"shield": True})
    assert ours["shielded_full_throttle"].items() <= reckless.items()
    assert ours == cav_env.evaluate("random", "all-paths-15", 3, shield=True).to_dict()
    plain = cav_env.evaluate("random", "all-paths-15", 3, shield=False).to_dict()
    assert (plain["shield_share"], plain["options"], "shielded_full_throttle" in plain) == (None, {}, False)


def test_scores_made_with_the_plan_or_with_noise_are_marked():
    command = ("evaluate", "--policy", "expert", "--observe-plan", "--speed-noise", 0.5, *SHORT)
    assert cli_json(*command)["results"][0]["options"] == {"observe_plan": True, "speed_noise": 0.5}
    for format in ("table", "markdown"):
        assert "expert (plan, noise)" in cli(*command, "--format", format)[1]
    (row,) = csv.DictReader(io.StringIO(cli(*command, "--format", "csv")[1]))
    assert (row["observe_plan"], row["speed_noise"]) == ("True", "0.5")


def test_the_experts_options_are_in_its_name_and_it_is_compared_with_the_plain_one():
    (typed,) = cli_json("evaluate", "--policy", "expert:margin=0.5", *SHORT)["results"]
    made = cav_env.make_policy("expert", cav_env.intersections_v1.parallel_env(), margin=0.5)
    assert typed == cav_env.evaluate(made, "all-paths-15", 3).to_dict()
    assert typed["policy"] == "expert:margin=0.5"
    assert typed["minus_expert"]["mean_delay"] > 0


def test_all_is_every_policy_that_can_drive():
    def scored(*flags):
        results = cli_json("evaluate", "--policy", "all", "--scenario", "all-paths-15", "--episodes", 1, *flags)
        return {result["policy"] for result in results["results"]}

    trained = {file.stem for file in (ROOT / "agents/weights").glob("*.npz")}
    everyone = (POLICIES.keys() | trained | {"give-way"}) - {"expert-milp"}
    assert scored() == everyone
    assert everyone - scored("--shield") == {"signal", "signal-typical", "signal-actuated"}


def test_names_stay_text(tmp_path):
    (tmp_path / "road.toml").write_text('name = "=1+1;@A1|<b>\\n[x](y)"\n[demand]\nvehicles = 2')
    command = ("evaluate", "--policy", "expert", "--scenario", tmp_path / "road.toml", "--episodes", 1, "--format")
    (row,) = csv.DictReader(io.StringIO(cli(*command, "csv")[1]))
    assert row["scenario"] == "'=1+1;'@A1|<b> [x](y)"
    assert r"| expert | \=1+1;\@A1\|\<b\> \[x\](y) |" in cli(*command, "markdown")[1]


def test_the_users_own_code_is_scored_and_its_prints_stay_out_of_the_json(own_code):
    ours, named = cli_json("evaluate", "--policy", "lab.drivers:fast", "full-throttle", *SHORT)["results"]
    assert ours == named | {"policy": "lab.drivers:fast"}


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ("lab.drivers:slow", "lab.drivers has no slow"),
        ("lab.drivers:limit", "not 3"),
        ("lab.drivers:Driver", "is a class"),
        ("lab.absent:fast", "No module named 'lab.absent'"),
        ("lab.broken:fast", "ZeroDivisionError"),
        ("lab/drivers.py:fast", "without .py"),
        ("expert:lower_merge_sped=true", "did you mean 'lower_merge_speed'"),
        ("expert:lower_merge_speed=2", "true or false"),
        ("expert:lower_merge_speed=", "name=value"),
        ("random:margin=1", "takes no options"),
    ],
)
def test_a_wrongly_named_policy_gets_one_line(own_code, policy, message):
    status, out, error = cli("evaluate", "--policy", policy, *SHORT)
    assert (status, out) == (2, "")
    assert message in error.splitlines()[-1]


def test_a_saved_policy_is_read_once(monkeypatch):
    from cav_env.agents import saved_policy

    read = []
    monkeypatch.setattr(saved_policy, "load_policy", lambda file: read.append(file) or (lambda rows: rows[:, :1]))
    cli_json("evaluate", "--policy", "runs/mine.npz", "--scenario", "all-paths-15", "--episodes", 51)
    assert len(read) == 1


def test_each_row_has_a_name_of_its_own(own_code, tmp_path):
    for name in ("am", "pm"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "site.toml").write_text("[demand]\nvehicles = 2")
    files = ("am/site.toml", "pm/site.toml")
    results = cli_json("evaluate", "--policy", "fifo", "fifo", "--scenario", *files, files[0], "--episodes", 1)
    assert [(row["policy"], row["scenario"]) for row in results["results"]] == [("fifo", file) for file in files]


def test_a_bad_option_is_refused_before_anyone_plays(own_code):
    status, _, error = cli("evaluate", "--policy", "lab.drivers:fast", "expert:margin=-1", *SHORT)
    assert (status, "driving" in error) == (2, False)
    assert "expert:margin=-1: margin" in error


def test_a_system_error_without_a_file_names_its_cause(own_code, tmp_path):
    (tmp_path / "lab/drivers.py").write_text("def remote(rows):\n    raise ConnectionError('the server is gone')")
    assert cli("evaluate", "--policy", "lab.drivers:remote", *SHORT) == (2, "", "cav-env: error: the server is gone\n")


def test_one_episode_promises_no_intervals():
    assert "Seed 3, one episode.\n" in cli("evaluate", "--scenario", "all-paths-15", "--episodes", 1, "--seed", 3)[1]


@pytest.mark.parametrize("flags", [(), ("--shield",), ("--shield", "--actuation-noise", 0.1)], ids=str)
def test_the_figures_are_the_same_in_any_order_of_policies_and_scenarios(flags):
    policies, scenarios = ("expert", "learned", BASIC_POLICY, "random"), ("all-paths-15", "four-paths-400")

    def scored(policies, scenarios):
        results = cli_json("evaluate", "--policy", *policies, "--scenario", *scenarios, "--episodes", 2, *flags)
        return {(result["policy"], result["scenario"]): result for result in results["results"]}

    def played(policies):
        results = cli_json("run", "--policy", *policies, "--scenario", scenarios[0], *flags)["results"]
        return {result["policy"]: result for result in results}

    together = scored(policies, scenarios)
    assert scored(policies[::-1], scenarios[::-1]) == together
    assert scored([BASIC_POLICY], scenarios[1:]).items() <= together.items()
    assert played(policies) == played(policies[::-1])


def stranding(rows):
    """It is as fast as can be on the side roads, and stops on the main road."""
    return np.where(BASIC.quantity("cells_ahead", rows) > 2, -1.0, 1.0)[:, None]


def test_a_policy_that_strands_vehicles_is_compared_by_its_cost_beside_its_unfinished_share(tmp_path):
    pairs = [f"{due},{end},{end},15" for due, end in ((0, "EB"), (0, "NB2"), (0, "NB2"), (0, "SB2"))]
    (tmp_path / "a.csv").write_text("\n".join(["time,origin,destination,speed", *pairs]))
    command = ("evaluate", "--policy", f"{__name__}:stranding", "--observation", "basic", "--episodes", 1)
    command += ("--arrivals", tmp_path / "a.csv", "--against", "fifo")
    (result,) = cli_json(*command)["results"]
    assert result["minus_expert"]["mean_delay"] < 10 < 70 < result["minus_expert"]["mean_cost"]
    headings, _, cells = (
        line.strip("| ").split(" | ") for line in cli(*command, "--format", "markdown")[1].splitlines()[:3]
    )
    shown = dict(zip(headings, cells, strict=True))
    assert {heading: cell for heading, cell in shown.items() if " vs " in heading} == {
        "cost vs expert s": f"{result['minus_expert']['mean_cost']:+.2f}",
        "cost vs fifo s": f"{result['minus_against']['mean_cost']:+.2f}",
    }
    assert (shown["crash share"], shown["unfinished share"]) == ("0.00%", "25.00%")
    first_row = cli(*command)[1].splitlines()[2].split()
    assert first_row[-3:] == ["0.00%", "25.00%", shown["cost vs expert s"]]
