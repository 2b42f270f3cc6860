import json

import numpy as np
import pytest

import cav_env
from cav_env.utils.errors import InputError
from tests.helpers import listed
from tests.scoring.made_up import made_up


def seeds(*delays, **settings):
    return [made_up([0] * 4, delay, vehicles=4, **settings) for delay in delays]


def test_the_interquartile_mean_drops_a_quarter_of_the_seeds_at_each_end_on_each_scenario():
    reports = seeds(1, 2, 3, 4) + seeds(5, 9, 11, 101, scenario="heavy")
    result = cav_env.aggregate(reports)
    assert (result["mean_cost"], result["scenarios"], result["training_seeds"]) == (
        (2.5 + 10) / 2,
        ["light", "heavy"],
        4,
    )
    assert cav_env.aggregate(iter(reports), "mean")["mean_cost"] == 17
    assert result["intervals"].keys() == reports[0].to_dict()["intervals"].keys()
    assert json.loads(json.dumps(result, allow_nan=False)) == cav_env.aggregate(reports)


@pytest.mark.parametrize(("count", "student"), [(5, 2.776), (10, 2.262), (30, 2.045)])
def test_the_spread_between_seeds_gives_students_interval(count, student):
    delays = np.linspace(20, 30, count)
    error = student * delays.std(ddof=1) / count**0.5
    result = cav_env.aggregate(seeds(*delays), "mean")
    assert result["intervals"]["mean_delay"] == pytest.approx([25 - error, 25 + error], abs=error / 10)


def test_the_spread_between_scenarios_is_not_chance():
    reports = seeds(1, 1, 1) + seeds(9, 9, 9, scenario="heavy")
    assert cav_env.aggregate(reports)["intervals"]["mean_delay"] == [5, 5]


def test_seeds_that_agree_are_as_unsure_as_their_episodes():
    random = np.random.default_rng(0)
    report = made_up(random.poisson(0.1, 30), random.exponential(size=30))
    for key, ends in cav_env.aggregate([report] * 5)["intervals"].items():
        assert ends == pytest.approx(report.to_dict()["intervals"][key])


def test_few_seeds_give_wide_but_possible_intervals_and_one_gives_none():
    reports = [made_up([pairs] * 3, vehicles=4) for pairs in (0, 1)]
    intervals = cav_env.aggregate(reports)["intervals"]
    assert intervals["crash_share"] == intervals["clean_share"] == [0, 1]
    assert intervals["mean_cost"][0] == 0
    assert set(cav_env.aggregate(reports[:1])["intervals"].values()) == {None}


def test_a_figure_that_one_seed_lacks_is_none():
    result = cav_env.aggregate([made_up([pairs] * 3, vehicles=2) for pairs in (0, 0, 0, 1)])
    assert (result["mean_delay"], result["intervals"]["mean_delay"], result["mean_cost"]) == (None, None, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "list of reports"),
        ((seeds(1)[0],), "list of reports"),
        (([seeds(1)[0].to_dict()],), "list of reports"),
        ((seeds(1, 2), "median"), "unknown statistic"),
        (([*seeds(1), made_up([0])],), "number of episodes, not 4 and 1"),
        ((seeds(1) + seeds(1, shield=True),), "same options"),
        ((seeds(1, 2) + seeds(1, scenario="heavy"),), "2 on 'light', 1 on 'heavy'"),
    ],
)
def test_reports_that_do_not_belong_together_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        cav_env.aggregate(*arguments)


def test_one_seed_on_eight_roads_keeps_the_one_on_which_it_crashes():
    roads = [listed((0, "EB", "EB", 15), (due, "NB1", "NB1", 15)) for due in (1.2, *range(20, 90, 10))]
    reports = [cav_env.evaluate("full-throttle", road, 2) for road in roads]
    scores, result = [report.to_dict() for report in reports], cav_env.aggregate(reports)
    assert [score["crash_share"] for score in scores] == [1] + [0] * 7
    assert (result["training_seeds"], result["crash_share"], result["clean_share"]) == (1, 1 / 8, 7 / 8)
    assert result["mean_cost"] == pytest.approx(np.mean([score["mean_cost"] for score in scores]))
    assert result["scenario_digest"] == [road.digest for road in roads]
    assert result["episodes_alike"] == [True] * 8


def test_a_seed_that_is_trimmed_from_the_cost_still_counts_in_the_crashes():
    result = cav_env.aggregate([made_up([pairs] * 3, vehicles=4) for pairs in (0, 0, 0, 1)])
    assert (result["mean_cost"], result["crash_share"], result["clean_share"]) == (1, 1 / 8, 7 / 8)
