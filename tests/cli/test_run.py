import csv
import importlib.util
import io
import warnings
import weakref

import imageio.v3 as imageio
import numpy as np
import pytest
from PIL import Image, ImageSequence

from cav_env.render import video
from cav_env.reports import film
from tests.helpers import SAMPLE, cli, cli_json


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "one.csv").write_text("time,origin,destination,speed\n0,EB,EB,15\n")
    return tmp_path


def rows_of(file):
    return list(csv.reader(io.StringIO(file.read_text(), newline="")))


def test_several_policies_give_what_each_gives_alone(folder):
    policies = ("expert", "full-throttle")
    alone = [cli_json("run", "--arrivals", SAMPLE, "--policy", name, "--trajectories", name) for name in policies]
    together = cli_json("run", "--arrivals", SAMPLE, "--policy", *policies, "--trajectories", "both")
    assert together == {"results": alone}
    header, *rows = rows_of(folder / "both")
    assert header == [*rows_of(folder / "expert")[0], "policy"]
    assert rows == [[*row, name] for name in policies for row in rows_of(folder / name)[1:]]


@pytest.mark.parametrize(("name", "written"), [("=1+1", "'=1+1"), ("@a", "'@a"), ('a,"b"\nc', 'a,"b" c')])
def test_a_policys_name_stays_text_in_csv(name, written, folder, monkeypatch):
    monkeypatch.setattr("cav_env.scoring.runner.policy_name", lambda policy: name if policy == "random" else policy)
    cli_json("run", "--arrivals", "one.csv", "--policy", "expert", "random", "--trajectories", "t.csv")
    assert {tuple(row[6:]) for row in rows_of(folder / "t.csv")[1:]} == {("expert",), (written,)}


def frames_and_duration(file):
    if file.suffix == ".mp4":
        return imageio.imread(file), imageio.immeta(file)["duration"]
    with Image.open(file) as gif:
        frames = [(np.asarray(frame.convert("RGB")), frame.info["duration"]) for frame in ImageSequence.Iterator(gif)]
    return np.array([frame for frame, _ in frames]), sum(duration for _, duration in frames) / 1000


@pytest.mark.parametrize(("name", "scale"), [("a b.mp4", 2.8), ("-new/a.GIF", 1.54)])
def test_a_video_is_smooth_and_at_real_speed(name, scale, folder):
    # From 18.5 s to 20.5 s the vehicle is on the link, which is to scale.
    arguments = ("--arrivals", "one.csv", f"--video={name}", "--between", 18.5, 20.5, "--trajectories", "t.csv")
    cli_json("run", *arguments)
    frames, duration = frames_and_duration(folder / name)
    assert duration == pytest.approx(2.0, abs=0.06)
    middle = frames.shape[1] // 2
    lane = frames[:, middle : middle + 30] @ np.array([0.3, 0.59, 0.11])
    darkened = np.maximum(np.median(lane, axis=0) - lane - 20, 0).sum(axis=1)
    xs = darkened @ np.arange(frames.shape[2]) / darkened.sum(axis=1) / scale
    positions = {float(row[0]): float(row[3]) for row in rows_of(folder / "t.csv")[1:]}
    assert xs[-1] - xs[0] == pytest.approx(positions[20.5] - positions[18.5], abs=1.0)
    assert np.diff(xs) == pytest.approx(np.diff(xs).mean(), rel=0.5)


def test_policies_stand_side_by_side_and_frames_are_not_kept(folder, monkeypatch):
    made, alive, make = [], [], film.film

    def counting(*arguments):
        for frame in make(*arguments):
            made.append(weakref.ref(frame))
            alive.append(sum(reference() is not None for reference in made))
            yield frame

    monkeypatch.setattr("cav_env.cli.run.film", counting)
    for name in ("v.gif", "v.mp4"):
        cli_json("run", "--arrivals", "one.csv", "--policy", "expert", "fifo", "--video", name, "--between", 9, 9.5)
    assert len(made) > 20
    assert max(alive) <= 3
    left, right = np.split(frames_and_duration(folder / "v.gif")[0][-1, 30:], 2, axis=1)
    np.testing.assert_array_equal(left[:, 1:], right[:, 1:])


def test_a_failing_encoder_leaves_the_old_video(folder, monkeypatch):
    encoder = folder / "encoder"
    encoder.write_text("#!/bin/sh\necho No space left on device >&2\nexit 1\n")
    encoder.chmod(0o755)
    monkeypatch.setattr(video, "_ffmpeg", lambda: str(encoder))
    (folder / "v.mp4").write_text("old")
    status, out, err = cli("run", "--arrivals", "one.csv", "--video", "v.mp4")
    assert (status, out) == (2, "")
    assert "v.mp4: cannot be written: ffmpeg failed: No space left on device" in err
    assert (folder / "v.mp4").read_text() == "old"
    assert sorted(file.name for file in folder.iterdir()) == ["encoder", "one.csv", "v.mp4"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--video", "v.avi"], "must end in .mp4 or .gif"),
        (["--video", "v.mp4"], 'pip install -e ".[video]"'),
        (["--report", "."], "it is a folder"),
        (["--report", "r.html", "--video", "one.csv/v.gif"], "v.gif: cannot be written"),
        (["--report", "one.csv"], "also an input"),
        (["--report", "same", "--trajectories", "./same"], "another output"),
        (["--report", "out", "--video", "out/v.gif"], "another output"),
        (["--policy", "expert", "fiffo"], "did you mean 'fifo'"),
        (["--policy", "fifo", "fifo"], "names fifo twice"),
        (["--policy"], "at least one"),
        (["--between", 1, 2], "needs --report or --video"),
        (["--between", 2, 1, "--report", "r.html"], "a later end"),
        (["--between", "nan", 1, "--report", "r.html"], "a later end"),
    ],
)
def test_a_mistake_is_found_before_the_work(arguments, message, folder, monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None if name == "imageio_ffmpeg" else find(name))
    monkeypatch.setattr("cav_env.cli.run.PlayedEpisode", None)
    status, out, err = cli("run", "--arrivals", "one.csv", *arguments)
    assert (status, out) == (2, "")
    assert message in err.splitlines()[-1]
    assert [file.name for file in folder.iterdir()] == ["one.csv"]


def test_a_period_outside_the_episode_writes_nothing(folder):
    status, _, err = cli("run", "--arrivals", "one.csv", "--trajectories", "t", "--report", "r", "--between", 90, 99)
    assert status == 2
    assert "lasts from 0 to 41" in err
    assert [file.name for file in folder.iterdir()] == ["one.csv"]


def test_a_shielded_score_stands_beside_that_of_full_throttle():
    flags = ("run", "--arrivals", SAMPLE, "--shield", "--actuation-noise", 0.1, "--policy")
    random, throttle = (cli_json(*flags, policy) for policy in ("random", "full-throttle"))
    assert random["options"] == {"shield": True, "actuation_noise": 0.1}
    assert (random["clean_share"], throttle["clean_share"]) == (1, 1)
    assert random["shielded_full_throttle"].items() <= throttle.items()
    assert 0 < throttle["shield_share"] < 1
    assert "full-throttle (shield, noise)" in cli(*flags, "random")[1]


@pytest.mark.parametrize("key", ["arrivals", "counts"])
def test_a_file_that_the_scenario_reads_is_not_written_over(key, folder):
    (folder / "site").mkdir()
    file, original = folder / "site/traffic.csv", (SAMPLE.parent / f"{key}.csv").read_bytes()
    file.write_bytes(original)
    more = 'intersections = [1]\nstart = "2025-03-04 07:00"\nduration = 10' * (key == "counts")
    (folder / "site/road.toml").write_text(f'[demand]\n{key} = "traffic.csv"\n{more}')
    with warnings.catch_warnings(action="ignore"):
        status, _, error = cli("run", "--scenario", "site/road.toml", "--trajectories", file)
    assert (status, file.read_bytes()) == (2, original)
    assert "also an input" in error
