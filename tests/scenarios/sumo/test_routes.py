from collections import Counter

import numpy as np
import pytest

from cav_env.scenarios.scenario import draw_arrivals
from cav_env.utils.seeding import EpisodeName
from cav_env.world.path_table import type_of
from tests.scenarios.sumo.helpers import (
    ACROSS,
    departures,
    network,
    note,
    quietly,
    route_file,
    routes,
    times,
    with_routes,
)

EAST, SOUTH = "west_in east_out", "north_in south_out"
FLOWS = f"""
<flow id="a" {ACROSS} begin="0" end="100" period="40"/>
<flow id="b" {ACROSS} begin="10" end="110" number="2"/>
<flow id="c" {ACROSS} begin="20" vehsPerHour="120" number="2"/>
<interval begin="0:01:00" end="0:01:30"><flow id="d" {ACROSS} perHour="240"/></interval>
"""


def trips(count):
    return "".join(f'<trip id="t{number}" depart="{10 * number}" {ACROSS}/>' for number in range(count))


def test_every_way_of_giving_a_route():
    scenario = with_routes(
        """
        <trip id="trip" depart="57600" from="west_in" to="east_out"/>
        <trip id="via" depart="16:00:01" from="west_in" to="east_out" via="slow"/>
        <vehicle id="named" depart="57602.5" route="later"/>
        <vehicle id="nested" depart="1:00:00:00"><route edges="south_in slow north_out"/></vehicle>
        <trip id="junctions" depart="57604" fromJunction="south" toJunction="east"/>
        <trip id="zones" depart="57605" fromTaz="left" toTaz="right"/>
        <trip id="bus" depart="57606" from="west_in" to="east_out"><stop busStop="halt" duration="20"/></trip>
        <trip id="stays" depart="57607" from="up" to="up"/>
        <route id="later" edges="up down"/>
        <busStop id="halt" lane="slow_0"/>
        <taz id="left" edges="east_out west_in"/>
        <taz id="right"><tazSource id="up"/><tazSink id="down"/></taz>
        """,
        "one-way",
    )
    assert departures(scenario) == {
        "trip": (57_600, "west_in up down east_out"),
        "via": (57_601, "west_in slow east_out"),
        "named": (57_602.5, "up down"),
        "junctions": (57_604, "south_in up down east_out"),
        "zones": (57_605, "west_in up down"),
        "bus": (57_606, "west_in slow east_out"),
        "stays": (57_607, "up"),
        "nested": (86_400, "south_in slow north_out"),
    }
    assert note(scenario, "stops") == "1 vehicle driven without their stops: bus"
    due, _, speed = draw_arrivals(scenario, EpisodeName(0, 0))
    assert 0 <= due[0] < scenario.road.lead_time
    assert (np.diff(due) >= 0).all()
    assert (speed == 13.89).all()  # This is the limit of every first lane.


def test_a_route_repeats_unless_that_makes_it_too_long():
    lap = "A_B B_C C_D D_A"
    body = (f'<vehicle id="{n}" depart="0"><route edges="{lap}" repeat="{n}"/></vehicle>' for n in (1, 10**9))
    scenario = with_routes("".join(body), "no-fringe")
    assert routes(scenario) == {"1": f"{lap} {lap}"}
    assert note(scenario, "2,000 edges").endswith(": 1000000000")


def test_regular_flows_depart_as_in_sumo():
    expected = {"a.0": 0, "a.1": 40, "a.2": 80, "b.0": 10, "b.1": 60, "c.0": 20, "c.1": 50, "d.0": 60, "d.1": 75}
    assert times(with_routes(FLOWS)) == expected


def test_flows_are_cut_to_the_time_played():
    scenario = with_routes(FLOWS, begin=15, duration=45)
    assert times(scenario) == {"c.0": 20, "a.0": 40, "c.1": 50}
    assert (
        note(scenario, "outside") == "2 flows left out, as they depart outside the time played, from 15 to 60 s: b, d"
    )


def test_a_flow_with_no_end_lasts_as_long_as_the_episode_or_a_day():
    body = f'<flow id="f" {ACROSS} period="3600"/>'
    assert (len(times(with_routes(body))), len(times(with_routes(body, duration=7200)))) == (24, 2)


@pytest.mark.parametrize(
    ("rate", "scale", "variance"),
    [('probability="0.5"', 1, 50), ('period="exp(0.5)"', 1, 100), ('probability="0.5"', 3, 75)],
)
def test_random_flows_have_the_mean_and_variance_of_their_process(rate, scale, variance):
    scenario = with_routes(f'<flow id="f" {ACROSS} begin="0" end="1000" {rate}/>', begin=100, duration=200, scale=scale)
    counts = [len(draw_arrivals(scenario, EpisodeName(0, number)).due) for number in range(400)]
    assert np.mean(counts) == pytest.approx(100 * scale, abs=1.5)
    assert np.var(counts) == pytest.approx(variance, rel=0.2)
    drawn = times(scenario)
    assert drawn == times(scenario) != times(scenario, 1)
    assert all(100 <= time < 300 and time.is_integer() == ("probability" in rate) for time in drawn.values())


def test_a_random_flow_stops_at_its_number_and_an_episode_is_never_empty():
    assert list(times(with_routes(f'<flow id="f" {ACROSS} probability="0.1" number="3"/>'))) == ["f.0", "f.1", "f.2"]
    assert times(with_routes(f'<flow id="f" {ACROSS} begin="5" end="9" probability="1e-9"/>')) == {"f.0": 5}
    assert times(with_routes(f'<flow id="f" {ACROSS} end="2" probability="1"/>')) == {"f.0": 0, "f.1": 1}


@pytest.mark.parametrize(
    "definition",
    [
        f'<routeDistribution id="mix"><route edges="{EAST}" probability="3"/>'
        f'<route edges="{SOUTH}"/></routeDistribution>',
        '<routeDistribution id="mix" routes="e s" probabilities="0.75 0.25"/>',
        '<routeDistribution id="mix"><route refId="e" probability="6"/>'
        '<route refId="s" probability="2"/></routeDistribution>',
    ],
)
def test_routes_are_drawn_from_their_distribution(definition):
    named = f'<route id="e" edges="{EAST}"/><route id="s" edges="{SOUTH}"/>'
    scenario = with_routes(f'{named}{definition}<flow id="f" route="mix" end="4000" period="1"/>')
    assert Counter(routes(scenario).values()) == pytest.approx({EAST: 3000, SOUTH: 1000}, abs=90)
    assert routes(scenario) != routes(scenario, 1)


def test_the_cycles_of_a_type_distribution_are_left_out():
    types = route_file(
        '<vTypeDistribution id="mix"><vType id="car" probability="0.5"/>'
        '<vType id="lorry" vClass="truck" probability="0.3"/>'
        '<vType id="cycle" vClass="bicycle" probability="0.2"/></vTypeDistribution>',
        "types.add.xml",
    )
    flow = route_file(f'<flow id="f" type="mix" {ACROSS} end="2000" period="1"/>')
    scenario = quietly(road={"network": network("left-hand")}, demand={"routes": [flow, types]})
    assert len(times(scenario)) == pytest.approx(1600, abs=60)
    assert note(scenario, "whenever").endswith(": f")
    paths = draw_arrivals(scenario, EpisodeName(0, 0)).path
    assert sum(type_of(scenario.road, path).name == "lorry" for path in paths) == pytest.approx(600, abs=60)


def test_every_vehicle_is_driven_or_named():
    scenario = with_routes(
        f"""
        <vType id="tram" vClass="tram" length="30" sigma="0"/>
        <trip id="early" depart="5" {ACROSS}/>
        <trip id="driven" depart="10" {ACROSS} departPos="5" type="undefined"/>
        <trip id="walks" depart="11" from="west_in" to="path"/>
        <trip id="wrong-way" depart="11" from="west_out" to="east_in"/>
        <vehicle id="jumps" depart="11"><route edges="west_in east_in"/></vehicle>
        <trip id="xy" depart="11" fromXY="0,0" toXY="9,9"/>
        <trip id="taxi" depart="triggered" {ACROSS}/>
        <trip id="cycle" depart="12" type="DEFAULT_BIKETYPE" {ACROSS}/>
        <flow id="line" type="tram" period="60" {ACROSS}/>
        <flow id="none" begin="10" end="20" vehsPerHour="0" {ACROSS}/>
        <trip id="late" depart="110" {ACROSS}/>
        <person id="p" depart="12"><walk edges="path"/><stop lane="path_0"/></person>
        <calibrator id="c" edge="west_in"><flow begin="0" end="9" vehsPerHour="9"/></calibrator>
        """,
        "footways",
        begin=10,
        duration=100,
    )
    assert times(scenario) == {"driven": 10}
    for words, ending in {
        "2 vehicles left out, as they depart outside": "early, late",
        "3 vehicles left out, with no route": "walks, wrong-way, jumps",
        "coordinates": "xy",
        "wait for a person": "taxi",
        "1 vehicle and 1 flow left out, as they are cycles": "cycle, line",
        "bring no vehicle": "none",
        "do not define": "undefined (1)",
        "attributes ignored": "departPos (1)",
        "attributes of types ignored": "sigma (1)",
        "people": "person (1)",
        "elements ignored": "calibrator (1)",
    }.items():
        assert note(scenario, words).endswith(f": {ending}")


def test_scale_repeats_and_thins_by_a_quota():
    assert times(with_routes(trips(2), scale=2)) == {"t0": 0, "t0.1": 0, "t1": 10, "t1.1": 10}
    assert len(times(with_routes(trips(100), scale=1.3))) == 130
    thinned = with_routes(trips(6), scale=1 / 3)
    assert times(thinned) == times(thinned, 1) == {"t0": 0, "t3": 30}
    assert note(thinned, "scale").endswith(": t1, t2, t4, t5")
    doubled = with_routes(f'<flow id="f" {ACROSS} end="40" period="20"/>', scale=2)
    assert times(doubled) == {"f.0": 0, "f.1": 10, "f.2": 20, "f.3": 30}


def test_a_copy_never_takes_another_vehicles_name():
    body = f'<trip id="a" depart="0" {ACROSS}/><trip id="a.1" depart="9" {ACROSS}/>'
    assert times(with_routes(body, scale=2)) == {"a": 0, "a.2": 0, "a.1": 9, "a.1.1": 9}


def test_the_seed_chooses_among_a_routes_paths():
    scenario = quietly("arterial", demand={"routes": route_file(f'<flow id="f" {ACROSS} end="900" period="1"/>')})
    first, second = (draw_arrivals(scenario, EpisodeName(0, number)).path for number in (0, 1))
    assert np.bincount(first) == pytest.approx([450, 450], abs=50)
    assert (first != second).any()
