import json

import numpy as np
import pytest

import cav_env
from cav_env.utils.errors import InputError
from tests.scoring.made_up import made_up


def seeds(*delays, **settings):
    return [made_up([0] * 4, delay, vehicles=4, **settings) for delay in delays]


def test_the_interquartile_mean_drops_a_quarter_of_all_scores_at_each_end():
    reports = seeds(1, 2, 3, 4) + seeds(5, 9, 11, 101, scenario="heavy")
    result = cav_env.aggregate(reports)
    assert (result["mean_cost"], result["scenarios"], result["training_seeds"]) == (5.25, ["light", "heavy"], 4)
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
