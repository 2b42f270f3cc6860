import numpy as np
import pytest

import cav_env
from cav_env import Scenario
from cav_env.baselines.signals import timing_search
from cav_env.baselines.signals.policies import SIGNAL_POLICIES, searched_timing, timing_for
from cav_env.baselines.signals.stored_timings import TIMINGS
from cav_env.baselines.signals.timing_search import episode_costs, spread_start
from cav_env.scenarios import light_timing
from cav_env.scenarios.light_timing import approach_flows, flow_ratios, tuning_arrivals, webster_cycle
from cav_env.scenarios.scenario import NAMED_DEMANDS
from cav_env.utils.seeding import EVALUATION_SEED, EpisodeName
from cav_env.world.lights import SHORTEST_GREEN, Timing
from tests.helpers import BURSTS, listed


def test_websters_cycle():
    assert webster_cycle(np.array([[0.1, 0.1], [0.35, 0.25]])) == 50  # (1.5 × 10 + 5) / (1 − 0.6)
    assert webster_cycle(np.array([[0.7, 0.4]])) == webster_cycle(np.array([[0.6, 0.39]])) > 50  # Both are capped.


def test_flow_ratios_take_each_phases_busier_approach():
    paths = (("EB", "EB", 600), ("WB", "WB", 200), ("NB1", "EB", 300))
    flows = [{"origin": origin, "destination": to, "per_hour": per_hour} for origin, to, per_hour in paths]
    scenario = Scenario(demand={"flows": flows, "duration": 72_000})
    ratios = flow_ratios(approach_flows(scenario, tuning_arrivals(scenario)), 1.5)
    assert ratios == pytest.approx(np.array([[600, 300], [900, 0]]) / 2400, rel=0.03)


def test_every_named_scenario_has_a_workable_stored_timing():
    for policy in SIGNAL_POLICIES:
        assert list(TIMINGS[policy]) == list(NAMED_DEMANDS)
        for name in NAMED_DEMANDS:
            timing = timing_for(policy, Scenario(name))
            assert min(*timing.main_greens, *timing.side_greens) >= SHORTEST_GREEN


def test_a_stored_timing_is_what_the_search_finds():
    """`python -m benchmarks.signals.timings --check` does this for them all."""
    assert searched_timing("signal-typical", Scenario("four-paths-400")) == Timing(
        *TIMINGS["signal-typical"]["four-paths-400"]
    )


def test_a_stored_timing_is_no_worse_than_its_neighbours_on_other_episodes():
    def cost(timed_for):
        timing = timing_for("signal", Scenario(timed_for))
        return episode_costs(timing, Scenario("four-paths-600"), "human-gentle", False, range(1000, 1200)).sum()

    assert cost("four-paths-600") < 1.02 * min(cost("four-paths-400"), cost("four-paths-800"))


def test_any_run_of_tuning_episodes_covers_the_cycle_evenly():
    for first in (0, 7, 100):
        starts = [spread_start(Timing(40, (15,), (0,)), EpisodeName(0, first + number)) for number in range(20)]
        assert np.bincount(np.array(starts) // 10, minlength=4) == pytest.approx([5] * 4, abs=1)


def test_the_search_leaves_the_valley_of_its_best_start(monkeypatch):
    def two_valleys(timing, scenario, rules, actuated, episodes):
        return np.full(len(episodes), min(10 + abs(timing.cycle - 32), 2 * abs(timing.cycle - 72)))

    monkeypatch.setattr(timing_search, "episode_costs", two_valleys)
    assert searched_timing("signal", Scenario("four-paths-600")).cycle == 72


def test_a_users_scenario_is_timed_for_its_own_demand_whatever_its_name(monkeypatch):
    monkeypatch.setattr(light_timing, "_SAMPLE_VEHICLES", 60)
    seeds, play = set(), timing_search.play
    monkeypatch.setattr(timing_search, "play", lambda *arguments: seeds.add(arguments[2]) or play(*arguments))
    for origin, busy_main_road in (("EB", True), ("NB1", False)):
        rows = [(3.0 * number, origin, origin, 15) for number in range(10)]
        scenario = listed(*rows, name="medium", road={"junctions": 1})
        timing = timing_for("signal-typical", scenario)
        assert (timing.main_greens[0] > timing.side_greens[0]) == busy_main_road
        assert cav_env.evaluate("signal-typical", scenario, episodes=2).to_dict()["clean_share"] == 1
    assert seeds
    assert EVALUATION_SEED not in seeds


def test_a_long_demand_is_timed_on_its_busiest_stretch(monkeypatch):
    monkeypatch.setattr(light_timing, "_SAMPLE_VEHICLES", 40)
    monkeypatch.setattr(light_timing, "_LONGEST_EPISODE", 10)
    quiet = [(100.0 * number, "EB", "EB", 15) for number in range(40)]
    rush = [(2010 + 2.0 * number, "NB1", "NB1", 15) for number in range(12)]
    timing = searched_timing("signal-typical", listed(*quiet, *rush, road={"junctions": 1}))
    assert timing.side_greens[0] > timing.main_greens[0]


def test_thin_traffic_and_short_steps_get_a_smaller_search_but_no_named_burst_does():
    sample = timing_search._sample(Scenario(demand={"vehicles": 200, "rate": 0.01}))
    assert sample.demand.most_vehicles < 200
    budgets = {timing_search._blocks_affordable(scenario) for scenario in map(Scenario, BURSTS)}
    assert len(budgets) == 1
    assert timing_search._blocks_affordable(Scenario(step_length=0.01)) < min(budgets)
    for scenario in map(Scenario, BURSTS):
        assert timing_search._sample(scenario) is scenario
