"""The shield may change the plans of many vehicles for one action."""

import pytest

import cav_env
from benchmarks.safety_sweep import OVERLOADS
from benchmarks.shield_sweep import OTHER_SETTINGS, RECKLESS
from cav_env import Scenario
from cav_env.scoring.report import is_clean
from tests.helpers import assert_same, cli_json, record, trips_of
from tests.judge import judge


def corrected(trips):
    return trips["shielded_steps"].sum() / trips["steps"].sum()


@pytest.mark.parametrize("policy", ["full-throttle", "random", "learned"])
def test_trajectories_are_clean_by_an_independent_judge(policy):
    vehicles, rows = record(policy, Scenario("heavy"), shield=True)
    verdict = judge(rows)
    assert verdict.clean, verdict[:5]
    assert len(verdict.exit_times) == len(vehicles)


@pytest.mark.parametrize("scenario", [*OTHER_SETTINGS, *OVERLOADS, "roundabout", "grid"], ids=repr)
def test_it_holds_on_other_roads_and_under_overload(scenario):
    for policy in (*RECKLESS, "learned"):
        assert is_clean(trips_of(policy, scenario, 1, shield=True)).all()


def test_a_better_order_than_the_experts_keeps_its_lead():
    free, shielded, expert = (
        trips_of(name, "medium", 8, **options)["cost"].mean()
        for name, options in (("centralised", {}), ("centralised", {"shield": True}), ("expert", {}))
    )
    assert shielded - free < (expert - free) / 3


def test_it_corrects_few_of_fifos_safe_actions():
    assert corrected(trips_of("fifo", "light", 20, shield=True)) < 0.03


def test_results_do_not_depend_on_the_batch_or_the_threads():
    together = trips_of("random", "medium", 12, num_threads=2, shield=True)
    assert_same(together[:60].tolist(), trips_of("random", "medium", 1, shield=True).tolist())


@pytest.mark.parametrize("first", ["learned", "ppo"])
def test_all_in_one_table_stand_behind_the_same_shield(first):
    results = cli_json("evaluate", "--policy", first, "give-way", "--shield", "--episodes", 2)["results"]
    for result in results:
        alone = cav_env.evaluate(result["policy"], episodes=2, shield=True)
        assert result["mean_cost"] == alone.to_dict()["mean_cost"]
