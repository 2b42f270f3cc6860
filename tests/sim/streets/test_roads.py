"""The road is the one that the file gives, and people heed its signs."""

import numpy as np
import pytest

from cav_env import evaluate
from cav_env.render.courses import course_of
from tests.helpers import trips_of
from tests.on_networks.helpers import on
from tests.scenarios.sumo.helpers import note
from tests.sim.streets.helpers import flow, street, trip


def travel_time(policy, scenario):
    return evaluate(policy, scenario, episodes=1).to_dict()["mean_travel_time"]


@pytest.mark.parametrize("length", [40, 1000])
def test_a_lane_is_as_long_as_its_file_says(length):
    scenario = street("stated-length", changes=[('length="1000.00"', f'length="{length}"')])
    course, start = course_of(scenario, 0), scenario.road.map_starts[0]
    assert scenario.road.path_lengths[0] - start == pytest.approx(length + 11.2 + 96)
    assert course.poses(np.array([start + length]))[0, :2] == pytest.approx([92.8, 98.4])
    assert course.parts[1].start == pytest.approx(start + length)


def test_a_person_at_signals_keeps_a_slow_streets_limit():
    assert travel_time("signal-typical", street("slow-street")) == pytest.approx(200 / 2.78, rel=0.03)


def test_a_car_keeps_out_of_a_turn_for_buses():
    assert "short" not in street("bus-only-turn").road.routes[0]


def test_roads_that_cross_without_a_junction_do_not_meet():
    apart = [(r'<edge id="([ns])" from="(\w)" to="(\w)"', r'<edge id="\1" from="N" to="S"')]
    apart += [('<connection from="n"[^>]*>', ""), ("98.40,200.00 98.40,104.00", "50,200 50,0"), ('n_0 w_0"', 'w_0"')]
    scenario = street("stop-sign", trip("w", "e") + trip("n", "n"), apart)
    assert note(scenario, "bridges")
    assert not scenario.path_table.legs["crossing_lane"].any()


@pytest.mark.parametrize(("policy", "share"), [("signal-typical", 1), ("human", 0)])
def test_a_stop_sign_costs_a_person_a_stop(policy, share):
    signs = {"s": [], "M": [('state="s"', 'state="M"')]}
    times = {
        key: travel_time(policy, street("stop-sign", None, each, traffic={"automated_share": share}))
        for key, each in signs.items()
    }
    assert 3 < times["s"] - times["M"] < 9  # Stopping from 50 km/h and regaining it takes 4 to 7 s.


def test_a_yield_sign_takes_gaps_that_a_stop_sign_does_not():
    routes, waits = flow("w", "e", 5.5, 120) + trip("n", "s", 10), {}
    for state in "sm":
        scenario = street("stop-sign", routes, [('state="s"', f'state="{state}"')])
        waits[state] = trips_of("signal-typical", scenario, 8)["delay"].reshape(8, -1).max(axis=1)
    assert waits["m"].max() < 12
    assert np.median(waits["s"]) > 60  # The boldest drivers take this gap even from a stop.


@pytest.mark.parametrize(("name", "exit_from_north"), [("all-way-stop", "s"), ("zipper", "e")])
def test_two_queues_take_turns(name, exit_from_north):
    report = evaluate(
        "signal-typical", street(name, flow("w", "e", 2, 40) + flow("n", exit_from_north, 2, 40)), episodes=1
    )
    order = "".join(row["origin"] for row in sorted(report.vehicles, key=lambda row: row["exited"]))
    assert "www" not in order[:-4]
    assert "nnn" not in order[:-4]


def test_a_person_takes_the_lane_with_the_shorter_queue():
    scenario = street("nema", flow("wi", "eo", 2, 60), [("GGGg", "Gggg"), ('minDur="5"', 'minDur="50"')])
    for episode in np.split(trips_of("signal-typical", scenario, 4), 4):
        assert abs(np.diff(np.bincount(episode["path"][:20]))) <= 2


def test_an_automated_vehicle_keeps_the_lanes_that_it_drew():
    scenario = on("arterial", {"vehicles": 40, "rate": 2})
    np.testing.assert_array_equal(*(trips_of(policy, scenario, 1)["path"] for policy in ("expert", "human")))
