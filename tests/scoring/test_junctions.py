"""The figures of junctions and of comfort, against a count from the trajectories."""

import collections
import csv

import numpy as np
import pytest

import cav_env
from cav_env.render.courses import NetworkCourse
from cav_env.reports.played_episode import PlayedEpisode
from cav_env.scoring.evaluation import Trial
from cav_env.scoring.report import summarise
from cav_env.scoring.runner import Contestant
from tests.helpers import cli, cli_json, listed
from tests.reports.own_town import EAST_IN, write_rush, write_town
from tests.sim.streets.helpers import flow, street

CORRIDOR = [(origin, to, 15.0) for origin, to in (("EB", "EB"), ("NB1", "NB2"), ("WB", "SB1"), ("SB2", "SB2"))]
ARTERIAL = [
    (f"{origin}_in", f"{to}_out", 8.0) for origin, to in (("west", "east"), ("north2", "west"), ("south1", "north1"))
]


def played(policy, scenario, **options):
    return PlayedEpisode(Trial(Contestant.of(policy), scenario, 1, 0, options), 0)


def exits(scenario, path):
    """Return the junction, the approach and the position at which a path leaves each junction, from the map."""
    if scenario.name == "arterial":
        lanes = scenario.road.street_map.lanes
        passages = (each for each in NetworkCourse(scenario.road, path).passages if "widens" not in each.junction)
        return [(each.junction, lanes[each.from_lane].edge, each.end) for each in passages]
    line, found = scenario.map.paths[path], []
    for start, end in line.junctions:
        before, at = (
            np.array([np.interp(x, line.positions, axis) for axis in line.line.T]) for x in (start - 1, start)
        )
        name = min(scenario.map.junctions, key=lambda each: np.hypot(*(scenario.map.junctions[each].mean(axis=0) - at)))
        found.append(
            (name, {(1, 0): "EB", (-1, 0): "WB", (0, 1): "NB", (0, -1): "SB"}[tuple(np.rint(at - before))], end)
        )
    return found


def since_due(run, vehicle):
    """Return how long a vehicle took to leave each of its junctions but the last, and then the road."""
    trip = run.trips[vehicle]
    times = np.arange(trip["entered"], trip["gone"], 0.01)
    ends = [end for *_, end in exits(run.scenario, trip["path"])[:-1]]
    return np.append(np.interp(ends, run.trajectories.state(vehicle, times)[0], times), trip["gone"]) - trip["due"]


@pytest.mark.parametrize(
    ("base", "routes", "policy"), [("medium", CORRIDOR, "fifo"), ("arterial", ARTERIAL, "signal-typical")]
)
def test_each_approach_has_the_time_that_a_lone_vehicle_would_have_saved_there(base, routes, policy):
    def every(seconds):
        rows = [(seconds * number, *routes[number % len(routes)]) for number in range(24)]
        return cav_env.Scenario(base, name=base, demand={"arrivals": rows})

    run, alone = played(policy, every(0.3)), played("expert", every(200))
    losses = collections.defaultdict(list)
    for vehicle, trip in enumerate(run.trips):
        taken = since_due(run, vehicle)
        delays = np.diff(taken - since_due(alone, vehicle), prepend=0)
        for (*approach, _), delay, left in zip(
            exits(run.scenario, trip["path"]), delays, trip["due"] + taken, strict=True
        ):
            losses[tuple(approach)].append((delay, left))
    rows = {(row["junction"], row["approach"]): row for row in run.approaches}
    assert rows.keys() == losses.keys()
    for approach, own in losses.items():
        delays, left = np.transpose(own)
        assert rows[approach]["vehicles"] == len(own)
        assert rows[approach]["mean_delay"] == pytest.approx(delays.mean(), abs=0.25), approach
        times = np.arange(0, run.end, 0.05)[:, None]
        assert (
            rows[approach]["longest_queue"]
            == ((left - delays < times) & (times < left) & (delays > 1)).sum(axis=1).max()
        )
    assert max(row["mean_delay"] for row in rows.values()) > 5


@pytest.mark.parametrize(
    ("policy", "scenario", "options"),
    [
        ("full-throttle", "heavy", {}),
        (lambda rows: -np.ones((len(rows), 1)), "heavy", {}),  # Most never enter.
        ("expert", "heavy", {"max_cycles": 70}),
        ("full-throttle", cav_env.Scenario("grid", demand={"vehicles": 40}), {"automated_share": 0.5}),
    ],
)
def test_the_junctions_add_up_to_every_vehicles_delay_and_incidents(policy, scenario, options):
    report = cav_env.evaluate(policy, scenario, 3, **options)
    assert list(report.junctions[0]) == [
        "junction",
        "vehicles",
        "total_delay",
        "mean_delay",
        "longest_queue",
        "incidents",
    ]
    for rows in (report.junctions, report.approaches):
        assert sum(row["total_delay"] for row in rows) == pytest.approx(np.concatenate(report.trips)["delay"].sum())
        assert sum(row["incidents"] for row in rows) == len(report.incidents)
    delays = [row["total_delay"] for row in report.junctions]
    assert delays == sorted(delays, reverse=True)
    assert report.to_dict()["longest_delay"] == max(trips["delay"].max() for trips in report.trips)


def test_a_collision_and_a_wait_outside_belong_to_their_own_junction():
    crash = cav_env.evaluate("full-throttle", listed((0, "WB", "WB", 15), (0.3, "SB2", "SB2", 15)), 1)
    assert "junction 2" in crash.incidents[-1]["place"]
    assert {row["junction"]: row["incidents"] for row in crash.junctions} == {"1": 0, "2": len(crash.incidents)}
    rush = cav_env.evaluate("expert", listed(*[(0, "WB", "WB", 15)] * 8), 1)
    worst, waits = rush.approaches[0], [row["entered"] - row["due"] for row in rush.vehicles]
    assert (worst["junction"], worst["approach"], worst["longest_queue"]) == ("2", "WB", 7)
    assert worst["off_map_delay"] == pytest.approx(sum(waits))


def test_a_towns_wait_off_the_map_is_that_until_the_vehicles_come_onto_it(tmp_path):
    run = played("expert", cav_env.Scenario(write_rush(tmp_path, 10)))
    rows = map(run.trajectories.of, range(10))
    arrivals = np.array([np.interp(run.scenario.road.map_starts[0], each["position"], each["time"]) for each in rows])
    assert run.approaches[0]["off_map_delay"] == pytest.approx((arrivals - arrivals.min()).sum(), rel=0.02)


def test_a_node_where_no_streets_meet_is_no_junction():
    def junctions(*changes):
        scenario = street("two-lights-in-a-row", flow("w", "e", 5, 20), changes)
        return {row["junction"] for row in cav_env.evaluate("expert", scenario, 1).junctions}

    assert len(junctions()) == 2
    assert len(junctions((r' tl="[^"]*" linkIndex="\d+"', ""))) == 1


def test_comfort_is_what_the_trajectories_show():
    run = played("signal-typical", cav_env.Scenario("crossing", demand={"vehicles": 40}))
    stops = brakings = squares = 0
    for rows in map(run.trajectories.of, range(40)):
        accelerations = np.append(0, rows["acceleration"])
        stops += np.count_nonzero(np.diff((rows["speed"] < 0.1).astype(int)) == 1)
        brakings += np.count_nonzero(np.diff((accelerations < -3.001).astype(int)) == 1)
        squares += ((np.diff(accelerations) / 0.5) ** 2).sum() * 0.5
    summary, seconds = summarise(run.trips), (run.trips["gone"] - run.trips["entered"]).sum()
    assert min(stops, brakings) > 5
    assert (summary["stops"], summary["hard_brakings"]) == (stops, brakings)
    assert summary["rms_jerk"] == pytest.approx(np.sqrt(squares / seconds))


@pytest.mark.parametrize("command", [("run",), ("evaluate", "--episodes", 1, "--seed", 0)])
def test_the_commands_print_and_write_the_junctions(command, tmp_path):
    scenario, files = write_town(tmp_path), {name: tmp_path / f"{name}.csv" for name in ("junctions", "approaches")}
    arguments = (*command, "--scenario", scenario, "--policy", "expert", "full-throttle")
    status, out, _ = cli(*arguments, "--junctions", files["junctions"], "--approaches", files["approaches"])
    assert (status, out.count(" J "), "hard brakings" in out) == (0, 2, True)
    report = cav_env.evaluate("expert", scenario, 1, seed=0)
    junctions, approaches = (list(csv.DictReader(file.read_text().splitlines())) for file in files.values())
    assert [row["policy"] for row in junctions] == ["expert", "full-throttle"]
    assert junctions[0].items() >= {key: str(value) for key, value in report.junctions[0].items()}.items()
    assert {row["approach"] for row in approaches} == {f"'{EAST_IN}", "south"}
    if command == ("run",):
        assert cli_json(*arguments)["results"][0]["junctions"] == report.junctions
    status, _, error = cli(*arguments, "--junctions", scenario)
    assert (status, "own.toml" in error) == (2, True)
