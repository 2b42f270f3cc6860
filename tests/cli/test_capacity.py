import csv

import numpy as np
import pytest

import cav_env
from cav_env.reports.score_plot import score_plot
from cav_env.scenarios.scenario import draw_arrivals
from cav_env.scoring.capacity import DEMAND, at_scale
from cav_env.utils.seeding import EpisodeName
from tests.helpers import SAMPLE, cli, cli_json, listed
from tests.sim.streets.helpers import flow, street


@pytest.fixture
def stream(tmp_path):
    """One lane is asked for a vehicle every 3 s, and the headway of 1.5 s lets it take twice that."""
    rows = "".join(f"{3 * number},EB,EB,15\n" for number in range(61))
    (tmp_path / "stream.csv").write_text(f"time,origin,destination,speed\n{rows}")
    return "--arrivals", tmp_path / "stream.csv", "--episodes", 1


def test_throughput_follows_the_demand_up_to_the_headway(stream, tmp_path):
    results = cli_json("capacity", *stream, "--scale", 4, 1, 1.5, "--plot", tmp_path / "sweep.svg")["results"]
    assert [each["demand_per_hour"] for each in results] == pytest.approx([1200, 1800, 4800])
    assert [each["throughput_per_hour"] for each in results] == pytest.approx([1200, 1800, 2400], rel=0.04)
    assert results[1]["mean_delay"] < 0.5 < 20 < results[2]["mean_delay"]
    assert "throughput, veh/h" in (tmp_path / "sweep.svg").read_text()


def test_signals_are_swept_too(tmp_path):
    (tmp_path / "s.toml").write_text('base = "crossing"\n[demand]\nvehicles = 20\n')
    arguments = ("capacity", "--scenario", tmp_path / "s.toml", "--policy", "expert", "signal-typical", "--episodes", 2)
    results = cli_json(*arguments, "--scale", 1, 2)["results"]
    for axes, key in zip(score_plot(results, DEMAND).axes, ("throughput_per_hour", "mean_delay"), strict=True):
        lines = [line.get_xydata().tolist() for line in axes.lines]
        for own in (results[:2], results[2:]):
            assert [[each[DEMAND], each[key]] for each in own] in lines
    rows = csv.DictReader(cli(*arguments, "--scale", 1, "--format", "csv")[1].splitlines())
    assert [float(row["throughput_per_hour"]) for row in rows] == [each["throughput_per_hour"] for each in results[::2]]


def test_the_table_says_when_the_sweep_stopped_short(stream):
    assert "served 1,180 veh/h at most, at scale 1, and kept up" in cli("capacity", *stream, "--scale", 1)[1]
    assert "kept up" not in cli("capacity", *stream, "--scale", 1, 4)[1]


@pytest.mark.parametrize(
    "make",
    [
        lambda: cav_env.Scenario("steady-light"),
        lambda: cav_env.Scenario("four-paths-400", demand={"duration": 600}),
        lambda: cav_env.Scenario(
            demand={
                "counts": SAMPLE.with_name("counts.csv"),
                "intersections": [1],
                "start": "2025-03-04 07:00",
                "duration": 900,
                "scale": 0.5,
            }
        ),
        lambda: listed((0, "EB", "EB", 15), (20, "WB", "WB", 15)),
        lambda: street("two-lights-in-a-row", flow("w", "e", 5, 600)),
        lambda: cav_env.Scenario("arterial"),
    ],
)
def test_every_kind_of_demand_scales(make):
    def rate(scenario):
        drawn = [draw_arrivals(scenario, EpisodeName(0, episode)).due for episode in range(10)]
        return sum(len(due) - 1 for due in drawn) / sum(map(np.ptp, drawn))

    scenario = make()
    assert rate(at_scale(scenario, 2)) == pytest.approx(2 * rate(scenario), rel=0.08)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--scale", 0), "--scale"),
        (("--scale", "nan"), "--scale"),
        (("--scale",), "--scale needs at least one value"),
        (("--scale", 0.001), "at a scale of 0.001, demand.vehicles"),
        (("--scale", 0.003), "the demand has no rate"),
        (("--plot", "sweep.bmp"), ".png, .svg or .pdf"),
    ],
)
def test_a_bad_sweep_is_refused(flags, message):
    status, _, error = cli("capacity", *flags)
    assert (status, message in error) == (2, True), error
