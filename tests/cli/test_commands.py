import csv
import subprocess
import sys
from pathlib import Path

import pytest

import cav_env
from cav_env.cli.main import COMMANDS
from tests.helpers import SAMPLE, cli, cli_json
from tests.judge import judge

SUMMARY = {"mean_travel_time", "mean_delay", "mean_cost", "mean_fuel_ml", "mean_energy", "clean_share", "total"}
SUMMARY |= {"crashed", "unfinished", "headway_breaches", "gap_breaches"}


def read_trajectories(file):
    header, *rows = csv.reader(file.read_text().splitlines())
    assert header == ["time", "vehicle", "zone", "position", "speed", "acceleration"]
    return [tuple(map(float, row)) for row in rows]


def test_run_drives_a_files_vehicles_through_both_junctions(tmp_path):
    result = cli_json("run", "--arrivals", SAMPLE, "--trajectories", tmp_path / "t.csv")
    assert result.keys() >= {"policy", "scenario", "seed", "vehicles", *SUMMARY}
    assert (result["total"], result["clean_share"]) == (16, 1)
    assert list(result["vehicles"][0]) == [
        *("id", "type", "origin", "destination", "due", "entered", "exited", "travel_time", "delay", "cost"),
        *("fuel_ml", "energy", "outcome", "headway_breach", "gap_breach", "forced_braking"),
        *("red_light", "automated", "stops", "hard_brakings", "rms_jerk"),
    ]
    verdict = judge(read_trajectories(tmp_path / "t.csv"))
    assert verdict.clean
    assert verdict.exit_times == pytest.approx({row["id"]: row["exited"] for row in result["vehicles"]}, abs=1e-4)


def test_a_crashed_vehicles_last_row_is_at_the_instant_of_the_crash(tmp_path):
    (tmp_path / "a.csv").write_text("time,origin,destination,speed\n0,EB,EB,15\n1.2,NB1,NB1,15\n")
    cli_json("run", "--policy", "full-throttle", "--arrivals", tmp_path / "a.csv", "--trajectories", tmp_path / "t.csv")
    first, second = read_trajectories(tmp_path / "t.csv")[-2:]
    assert first[0] == second[0]
    assert first[0] % 0.5 > 0
    assert (first[2], second[2], second[3]) == (4, 4, pytest.approx(300))


@pytest.mark.parametrize("scheduler", ["decentralised", "fifo"])
def test_schedule_gives_the_same_times_with_either_solver_and_nearly_the_simulators(scheduler):
    fast, milp = (
        cli_json("schedule", "--arrivals", SAMPLE, "--scheduler", scheduler, "--solver", s) for s in ("fast", "milp")
    )
    assert list(fast["vehicles"][0]) == ["id", "type", "origin", "destination", "due", "entry_speed", "zones", "times"]
    for mine, theirs in zip(fast["vehicles"], milp["vehicles"], strict=True):
        assert len(mine["times"]) == len(mine["zones"]) + 1
        assert mine["times"] == pytest.approx(theirs["times"], abs=1e-5)
    driven = cli_json("run", "--arrivals", SAMPLE, "--policy", "fifo" if scheduler == "fifo" else "expert")
    assert fast["mean_travel_time"] == pytest.approx(driven["mean_travel_time"], abs=0.2)


def test_evaluate_prints_what_the_function_reports():
    results = cli_json("evaluate", "--policy", "expert", "random", "--scenario", "light", "heavy", "--episodes", 2)[
        "results"
    ]
    assert len(results) == 4
    for result in results:
        expected = cav_env.evaluate(result["policy"], result["scenario"], episodes=2, seed=1_000_000).to_dict()
        assert {key: result[key] for key in SUMMARY} == {key: expected[key] for key in SUMMARY}
        assert result.keys() == expected.keys()


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [(["run"], "39.36"), (["schedule"], "10@1.98"), (["evaluate", "--episodes", 1], "100.0%")],
)
def test_tables(arguments, expected):
    status, out, _ = cli(*arguments, "--arrivals", SAMPLE)
    assert status == 0
    assert expected in out


@pytest.mark.parametrize("command", COMMANDS)
def test_help(command):
    status, out, _ = cli(command, "--help")
    assert status == 0
    flags = {"compile": ["--jobs"], "benchmark": ["--track", "--json"]}.get(command, ["--seed", "--json"])
    assert all(flag in out for flag in flags)
    assert command in cli("--help")[1]


def test_the_version_is_the_one_to_cite():
    status, out, _ = cli("--version")
    assert status == 0
    assert out.replace("cav-env", "version:") in (Path(__file__).parents[2] / "CITATION.cff").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give a command"),
        (["evaluat"], "did you mean 'evaluate'"),
        (["evaluate", "--epsiodes", 3], "did you mean --episodes"),
        (["evaluate", "--episodes", "many"], "--episodes"),
        (["evaluate", "--episodes", 0], "episodes must be"),
        (["evaluate", "--policy", "expert", "fiffo"], "did you mean 'fifo'"),
        (["evaluate", "--policy", "missing.npz"], "missing.npz: no such file"),
        (["evaluate", "--policy", "expert", "--policy", "fifo"], "--policy is given twice"),
        (["run", "--trajectories", "x" * 300], "too long"),
        (["run", "--scenario", "hevy"], "did you mean 'heavy'"),
        (["run", "--seed", -1], "--seed must be"),
        (["run", "--arrivals", "missing.csv"], "missing.csv: no such file"),
        (["run", "--arrivals", "bad.csv"], "bad.csv, row 2: EB to WB is a U-turn"),
        (["run", "--trajectories", "."], "it is a folder"),
        (["run", "--arrivals", "fast.csv", "--trajectories", "fast.csv"], "also an input"),
        (["schedule", "--solver", "slow"], "'slow'"),
        (["schedule", "--arrivals", "fast.csv"], "too fast to wait"),
        (["train", "--seed", 1_000_000], "kept for evaluation"),
        (["train", "--minutes", 0], "--minutes must be above 0"),
        (["train", "--out", "bad.csv"], "already"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bad.csv").write_text("time,origin,destination,speed\n1,EB,WB,14\n")
    fast = "".join(f"0,{path.origin},{path.destination},25\n" for path in cav_env.Scenario().road.paths)
    (tmp_path / "fast.csv").write_text("time,origin,destination,speed\n" + fast)
    status, out, err = cli(*arguments)
    assert (status, out) == (2, "")
    (line,) = (line for line in err.splitlines() if "compiling" not in line)
    assert message in line
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bad.csv", "fast.csv"]


def test_a_file_that_a_users_policy_leaves_open_is_written_out_at_the_exit(tmp_path):
    policy = "LOG = open('calls', 'w')\ndef act(rows):\n    LOG.write('.')\n    return rows[:, :1]\n"
    (tmp_path / "mine.py").write_text(policy)
    subprocess.run([sys.executable, "-m", "cav_env", "run", "--policy", "mine:act"], check=True, cwd=tmp_path)
    assert len((tmp_path / "calls").read_text()) > 100
