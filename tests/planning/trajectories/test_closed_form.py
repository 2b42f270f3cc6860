import itertools

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from cav_env.planning.trajectories.arcs import Neighbour, energy, least_gap_margin, sample, state_on
from cav_env.planning.trajectories.closed_form import Passage, optimal_arcs, outline
from cav_env.planning.trajectories.qp import numerical_arcs, step_grid
from cav_env.world.limits import Limits
from cav_env.world.zone_times import deadline, release_time
from tests.planning.trajectories.fine_qp import least_energy


@st.composite
def problems(draw, shares):
    """A passage whose duration lies a given share of the way from its release time to its deadline."""
    limits = Limits(
        max_acceleration=draw(st.floats(0.5, 3)),
        min_acceleration=-draw(st.floats(0.5, 3)),
        max_speed=draw(st.sampled_from([18.0, 25.0])),
    )
    floor, length = draw(st.sampled_from([0.0, 5.0, 10.0])), draw(st.floats(15, 500))
    start, end = (draw(st.floats(max(floor, 1), limits.max_speed)) for _ in range(2))
    assume(2 * limits.min_acceleration * length < end**2 - start**2 < 2 * limits.max_acceleration * length)
    shortest = release_time(length, start, end, limits)
    longest = min(deadline(length, start, end, floor, limits), shortest + 100)
    return Passage(
        7.0, 40.0, start, 7.0 + shortest + draw(shares) * (longest - shortest), 40 + length, end, floor
    ), limits


def check_drivable(arcs, passage, limits):
    _, speed, acceleration = sample(arcs, np.linspace(passage.start_time, passage.end_time, 1000))
    assert passage.min_speed - 1e-5 <= speed.min() <= speed.max() <= limits.max_speed + 1e-5
    assert limits.min_acceleration - 1e-5 <= acceleration.min() <= acceleration.max() <= limits.max_acceleration + 1e-5
    states = arcs[["time", "position", "speed"]].tolist()
    assert states[0] == pytest.approx((passage.start_time, passage.start_position, passage.start_speed))
    assert states[-1] == pytest.approx((passage.end_time, passage.end_position, passage.end_speed))
    for arc, following in itertools.pairwise(arcs.view(np.recarray)):
        reached = state_on(arc, following.time)
        assert (reached.position, reached.speed) == pytest.approx((following.position, following.speed), abs=1e-4)


def kinds(arcs):
    """A letter for each arc: at an acceleration Limit, Free, or at a Speed limit."""
    return "".join("F" if arc["jerk"] else "L" if abs(arc["acceleration"]) > 1e-6 else "S" for arc in arcs[:-1])


@settings(max_examples=2000)
@given(problems(st.floats(0, 1)))
def test_the_closed_form_meets_its_ends_within_the_limits(problem):
    arcs = optimal_arcs(*problem)
    check_drivable(arcs, *problem)
    assert outline(*problem).energy == pytest.approx(energy(arcs), abs=1e-6)


@settings(max_examples=150)
@given(problems(st.floats(0.003, 0.05) | st.floats(0.05, 0.997)))
def test_the_closed_form_has_the_energy_of_a_fine_qp(problem):
    expected = least_energy(*problem)
    assume(expected is not None)
    assert expected * 0.998 - 1e-6 <= energy(optimal_arcs(*problem)) <= expected + 1e-6


@pytest.mark.parametrize(
    ("start", "end", "length", "duration", "expected"),
    [
        (15, 15, 300, 19.0, "F"),
        (10, 18, 300, 18.3, "LF"),
        (18, 10, 300, 18.3, "FL"),
        (15, 15, 300, 16.0, "LFL"),
        (22, 22, 600, 24.8, "FSF"),
        (15, 24, 600, 26.2, "LFSF"),
        (24, 15, 600, 26.2, "FSFL"),
        (15, 15, 600, 28.2, "LFSFL"),
        (15, 15, 600, 28.0, "LSL"),
        (15, 15, 300, 39.0, "LFSFL"),
        (15, 15, 300, 40.0, "LSL"),
        (15, 15, 100, release_time(100, 15, 15, Limits()), "LL"),
    ],
)
def test_every_combination_of_arcs(start, end, length, duration, expected):
    passage = Passage(0.0, 0.0, float(start), duration, float(length), float(end), 5.0)
    arcs = optimal_arcs(passage, Limits())
    check_drivable(arcs, passage, Limits())
    assert kinds(arcs[np.diff(arcs["time"], append=np.inf) > 1e-4]) == expected
    if "F" in expected:
        assert energy(arcs) == pytest.approx(least_energy(passage, Limits()), rel=1e-3)


def test_the_numerical_solution_keeps_the_gap_that_the_closed_form_breaks():
    limits = Limits()
    leader = optimal_arcs(Passage(0.0, 0.0, 13.0, 70.0, 300.0, 15.0, 0.0), limits)
    passage = Passage(3.0, 0.0, 14.0, 71.7, 300.0, 15.0, 0.0)
    assert least_gap_margin(optimal_arcs(passage, limits), Neighbour(leader, 0.0, 3.0, 70.0, False), limits) < -5
    arcs = numerical_arcs(passage, step_grid(3.0, 71.7, 0.5), [Neighbour(leader, 0.0, 3.0, 70.0, False)], limits)
    check_drivable(arcs, passage, limits)
    assert least_gap_margin(arcs, Neighbour(leader, 0.0, 3.0, 70.0, False), limits) > -0.05
    expected = least_energy(passage, limits, ceiling=lambda time: sample(leader, np.array([time])).position[0] - 5)
    assert energy(arcs) == pytest.approx(expected, rel=0.005)


def test_a_wait_of_many_minutes_takes_few_pieces_and_keeps_the_gap():
    limits = Limits()
    leader = optimal_arcs(Passage(0.0, 0.0, 13.0, 600.0, 3000.0, 15.0, 0.0), limits)
    passage = Passage(3.0, 0.0, 16.0, 601.7, 3000.0, 15.0, 0.0)
    assert least_gap_margin(optimal_arcs(passage, limits), Neighbour(leader, 0.0, 3.0, 600.0, False), limits) < -5
    grid = step_grid(3.0, 601.7, 0.5)
    arcs = numerical_arcs(passage, grid, [Neighbour(leader, 0.0, 3.0, 600.0, False)], limits)
    assert len(arcs) < len(grid) / 2
    check_drivable(arcs, passage, limits)
    assert least_gap_margin(arcs, Neighbour(leader, 0.0, 3.0, 600.0, False), limits) > -0.05
    expected = least_energy(passage, limits, ceiling=lambda time: sample(leader, np.array([time])).position[0] - 5)
    assert energy(arcs) == pytest.approx(expected, rel=0.005)


@settings(max_examples=100)
@given(problems(st.floats(0, 1)), problems(st.floats(0, 1)))
def test_the_least_gap_is_that_found_by_sampling(first, second):
    follower, leader = optimal_arcs(*first), optimal_arcs(*second)
    end = min(first[0].end_time, second[0].end_time)
    times = np.linspace(7.0, end, 20_001)
    position, speed, _ = sample(follower, times)
    sampled = (sample(leader, times).position + 30 - position - 5 - 0.2 * speed).min()
    assert least_gap_margin(follower, Neighbour(leader, 30.0, 7.0, end, False), Limits()) == pytest.approx(
        sampled, abs=2e-3
    )
