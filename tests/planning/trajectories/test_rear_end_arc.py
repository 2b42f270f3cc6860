import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from cav_env import Scenario
from cav_env.planning.coordinator import Coordinator, Options
from cav_env.planning.offline import plan_in_order_of_entry
from cav_env.planning.trajectories.arcs import Neighbour, energy, least_gap_margin, sample, state_on
from cav_env.planning.trajectories.closed_form import Passage, optimal_arcs
from cav_env.planning.trajectories.rear_end_arc import trajectory_behind_leader
from cav_env.world.limits import Limits
from tests.helpers import offline
from tests.planning.trajectories.fine_qp import least_energy
from tests.planning.trajectories.test_closed_form import check_drivable


def behind(leader_speed, wait, lag, speed, later, limits):
    """A follower's passage along an entry road, and its leader."""
    leader = optimal_arcs(Passage(0.0, 0.0, leader_speed, wait, 300.0, 15.0, 0.0), limits)
    return Passage(lag, 0.0, speed, wait + later, 300.0, 15.0, 0.0), Neighbour(leader, 0.0, lag, wait, False)


@settings(max_examples=25)
@given(
    st.floats(11, 14),
    st.floats(40, 90),
    st.floats(2, 4),
    st.floats(0, 2),
    st.floats(1.8, 5),
    st.sampled_from([0.2, 0.8]),
)
def test_the_analytic_solution_has_the_energy_of_a_fine_qp(leader_speed, wait, lag, faster, later, reaction_time):
    limits = Limits(reaction_time=reaction_time)
    passage, leader = behind(leader_speed, wait, lag, leader_speed + faster, later, limits)
    assume(least_gap_margin(optimal_arcs(passage, limits), leader, limits) < -0.01)
    arcs = trajectory_behind_leader(passage, leader, limits)
    assume(arcs is not None)
    check_drivable(arcs, passage, limits)
    times = np.linspace(leader.start, leader.end, 5000)
    position, speed, _ = sample(arcs, times)
    assert (sample(leader.arcs, times).position - position - 5 - reaction_time * speed).min() > -1e-3
    expected = least_energy(passage, limits, ceiling=lambda time: sample(leader.arcs, np.array([time])).position[0] - 5)
    assert energy(arcs) == pytest.approx(expected, rel=0.005)


def test_the_junctions_meet_the_papers_conditions():
    limits = Limits(reaction_time=1.0)
    passage, leader = behind(12.0, 45.0, 2.5, 13.5, 2.0, limits)
    arcs = trajectory_behind_leader(passage, leader, limits)
    position, speed, _ = sample(leader.arcs, arcs["time"])
    (on_arc,) = np.nonzero(np.abs(position - arcs["position"] - 5 - arcs["speed"]) < 1e-6)
    first, last = on_arc[0], on_arc[-1]
    assert arcs["time"][last] - arcs["time"][first] > 0.1
    assert (speed - arcs["speed"])[on_arc] == pytest.approx(arcs["acceleration"][on_arc], abs=1e-6)  # eq. 93
    for junction in (first, last):  # eq. 97 and 100 come to this
        assert state_on(arcs.view(np.recarray)[junction - 1], arcs["time"][junction]).acceleration == pytest.approx(
            arcs["acceleration"][junction], abs=1e-5
        )
    # Eq. 95, 96, 98 and 99: integrate the costate of position back along the arc, with λ − φλ̇ = u̇ from eq. 94.
    costate, times = arcs["jerk"][last], np.linspace(arcs["time"][last], arcs["time"][first], 2001)
    rates = sample(leader.arcs, times).acceleration - sample(arcs, times).acceleration
    for rate in (rates[1:] + rates[:-1]) / 2:
        costate += (rate - costate) * (times[0] - times[1])
    assert arcs["jerk"][first - 1] - arcs["jerk"][last] > 0.005
    assert costate == pytest.approx(arcs["jerk"][first - 1], rel=0.01)


def test_there_is_no_solution_for_a_follower_that_cannot_stop_in_time():
    assert trajectory_behind_leader(*behind(6.0, 60.0, 1.5, 16.0, 2.0, Limits()), Limits()) is None


def test_most_binding_constraints_in_queues_are_solved_analytically():
    scenario = Scenario("heavy")
    methods = [
        plan.rear_end
        for number in range(4)
        for plan in plan_in_order_of_entry(
            offline(scenario, number), Coordinator(scenario, Options(fifo=True))
        ).values()
    ]
    assert methods.count("analytic") > 50
    assert methods.count("numerical") < 0.1 * methods.count("analytic")
