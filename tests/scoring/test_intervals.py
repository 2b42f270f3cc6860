import csv
import io
import json
import math

import numpy as np
import pytest

import cav_env
from cav_env.reports.scoreboard import cell
from cav_env.scoring import evaluation
from cav_env.utils.errors import InputError
from tests.helpers import cli, cli_json, listed
from tests.scoring.made_up import first, made_up

SHORT = ("--scenario", "all-paths-15", "--episodes", 3)


def binomial(count, trials, chance):
    return math.comb(trials, count) * chance**count * (1 - chance) ** (trials - count)


def holds(result, key, truth):
    low, high = result["intervals"][key]
    return low <= truth <= high


@pytest.mark.parametrize("count", [0, 1, 3, 15, 29, 30])
def test_episodes_of_one_pair_give_the_mid_p_binomial_interval(count):
    def mid_p(chance):
        return sum(binomial(fewer, 30, chance) for fewer in range(count)) + binomial(count, 30, chance) / 2

    result = made_up(first(count, 30), vehicles=2).to_dict()
    low, high = result["intervals"]["crash_share"]
    assert result["crash_share"] == count / 30
    assert low == 0 if count == 0 else 1 - mid_p(low) == pytest.approx(0.025, abs=0.006)
    assert high == 1 if count == 30 else mid_p(high) == pytest.approx(0.025, abs=0.006)
    assert result["intervals"]["clean_share"] == pytest.approx([1 - high, 1 - low])
    assert result["intervals"]["mean_cost"] == pytest.approx([1 + 620 * low, 1 + 620 * high])


def test_no_crash_leaves_room_for_three_pairs():
    assert made_up([0] * 100).to_dict()["intervals"]["crash_share"] == pytest.approx([0, 3 * 2 / 6000], rel=0.03)


def test_rare_crashes_are_covered_at_every_rate():
    safe, reports = made_up([0] * 20, delay=0.5), [made_up(first(count, 20)) for count in range(21)]
    results, differences = [each.to_dict() for each in reports], [each.minus(safe) for each in reports]
    coverage = []
    for chance in np.geomspace(0.002, 0.5, 40):
        share = chance * 2 / 60
        for each, key, truth in (
            (results, "crash_share", share),
            (results, "clean_share", 1 - share),
            (results, "mean_cost", 1 + 620 * share),
            (differences, "mean_cost", 0.5 + 620 * share),
        ):
            coverage.append(sum(binomial(count, 20, chance) * holds(each[count], key, truth) for count in range(21)))
    assert min(coverage) > 0.91
    assert 0.95 < np.mean(coverage) < 0.985


def test_crashes_that_share_an_episode_say_less():
    apart, together = (made_up(pairs).to_dict()["intervals"] for pairs in (first(10, 50), 10 * first(1, 50)))
    assert np.ptp(together["crash_share"]) > 2 * np.ptp(apart["crash_share"])


def test_a_difference_allows_for_undrawn_crashes_on_both_sides():
    ours, theirs = made_up([0] * 100, delay=2.0), made_up([0] * 100)
    intervals = ours.minus(theirs)["intervals"]
    assert intervals["crash_share"] == pytest.approx([-0.001, 0.001], rel=0.03)
    assert np.subtract(intervals["mean_cost"], 1) == pytest.approx([-0.62, 0.62], rel=0.03)
    assert theirs.minus(ours)["intervals"]["mean_cost"] == pytest.approx(-np.array(intervals["mean_cost"][::-1]))


def test_crashes_on_the_same_arrivals_cancel():
    pairs = np.random.default_rng(0).poisson(3, 100)
    ours = made_up(pairs, delay=2.0)
    assert np.ptp(ours.minus(made_up(pairs))["intervals"]["mean_cost"]) < 1.3
    assert np.ptp(ours.to_dict()["intervals"]["mean_cost"]) > 10


@pytest.mark.parametrize(
    ("policy", "scenario"),
    [
        ("expert", "all-paths-15"),
        ("full-throttle", "heavy"),
        (lambda rows: -np.ones((len(rows), 1)), "all-paths-15"),
        ("random", cav_env.Scenario(demand={"vehicles": 1})),
    ],
    ids=["no incident", "mostly crashes", "gridlock", "one vehicle"],
)
@pytest.mark.parametrize("episodes", [2, 10])
def test_intervals_hold_their_figures_and_shares_stay_shares(policy, scenario, episodes):
    report = cav_env.evaluate(policy, scenario, episodes)
    result = json.loads(json.dumps(report.to_dict(), allow_nan=False))
    for figures, intervals in ((result, "intervals"), (result["minus_expert"], "minus_expert_intervals")):
        for key, ends in result[intervals].items():
            assert figures[key] is None if ends is None else ends[0] <= figures[key] <= ends[1]
    assert all(0 <= end <= 1 for key in ("clean_share", "crash_share") for end in result["intervals"][key])
    assert np.ptp(result["intervals"]["clean_share"]) > 0
    assert (result["intervals"]["crash_share"][1] > 0) == (result["total"] > episodes)
    assert result["crash_share"] == result["crashed"] / result["total"]
    assert report.episodes[0]["crash_share"] == report.episodes[0]["crashed"] / report.episodes[0]["total"]
    itself = report.minus(cav_env.evaluate(policy, scenario, episodes))
    assert all(itself[key] is None or (itself[key], ends) == (0, [0, 0]) for key, ends in itself["intervals"].items())


def test_minus_is_shaped_like_the_summary():
    ours, expert = (cav_env.evaluate(policy, "all-paths-15", 3) for policy in ("random", "expert"))
    result = ours.to_dict()
    heading = {"policy": "random", "against": "expert", "scenario": "all-paths-15", "episodes": 3, "seed": 1_000_000}
    heading |= {"automated_share": 1, "against_automated_share": 1}
    same = ("observation", "scenario_digest", "lights")
    heading |= {key: result[key] for key in (*same, "package_version", "unfinished_charge", "collision_charge")}
    heading |= {f"against_{key}": result[key] for key in same} | {"episodes_alike": False}
    assert ours.minus(expert) == heading | result["minus_expert"] | {"intervals": result["minus_expert_intervals"]}
    assert ours.minus(expert)["mean_cost"] == result["mean_cost"] - expert.to_dict()["mean_cost"]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"seed": 4}, "seeds are 3 and 4"),
        ({"episodes": 3}, "2 and 3 episodes"),
        ({"scenario": "heavy"}, "'light' and 'heavy' differ in episode 0"),
        ({"scenario": "all-paths-15"}, "differ in episode 0"),
        ({"scenario": cav_env.Scenario("light", road={"link_length": 150})}, "roads differ"),
    ],
)
def test_minus_refuses_other_arrivals(other, message):
    settings = {"policy": "full-throttle", "scenario": "light", "episodes": 2, "seed": 3}
    with pytest.raises(InputError, match=message):
        cav_env.evaluate(**settings).minus(cav_env.evaluate(**settings | other))


def test_minus_takes_people_who_chose_other_lanes():
    scenario = cav_env.Scenario("arterial", demand={"vehicles": 60, "rate": 1})
    expert, people = (cav_env.evaluate("expert", scenario, 1, automated_share=share) for share in (1, 0))
    assert (expert.trips[0]["path"] != people.trips[0]["path"]).any()
    assert people.minus(expert)["mean_cost"] > 0


def test_minus_goes_by_the_arrivals_and_not_by_names():
    rows = ((0.0, "EB", "EB", 15.0), (30.0, "NB1", "NB1", 14.0))
    ours = cav_env.evaluate("random", listed(*rows, name="a"), 1, seed=1, max_cycles=10)
    theirs = cav_env.evaluate("fifo", listed(*rows, name="b"), 1, seed=2, max_cycles=10)
    assert ours.minus(theirs)["intervals"]["mean_cost"] is None
    with pytest.raises(InputError, match="not a dict"):
        ours.minus(ours.to_dict())


def test_against_gives_the_same_differences_in_every_format():
    command = ("evaluate", "--policy", "random", "--against", "fifo:margin=0.2", *SHORT)
    (result,) = cli_json(*command)["results"]
    ours, theirs = (cav_env.evaluate(policy, "all-paths-15", 3) for policy in ("random", "fifo:margin=0.2"))
    expected = ours.minus(theirs)
    assert result.items() >= ours.to_dict().items()
    assert (result["against"], result["minus_against_intervals"]) == ("fifo:margin=0.2", expected["intervals"])
    (row,) = csv.DictReader(io.StringIO(cli(*command, "--format", "csv")[1]))
    assert float(row["crash_share_high"]) == result["intervals"]["crash_share"][1]
    texts = [cli(*command, "--format", format)[1] for format in ("table", "markdown")]
    assert "cost vs fifo:margin=0.2 s" in texts[0]
    assert r"| cost vs fifo:margin\=0.2 s |" in texts[1]
    for key in ("mean_cost", "mean_delay"):
        low, high = expected["intervals"][key]
        assert [float(row[f"{key}_minus_against{end}"]) for end in ("", "_low", "_high")] == [expected[key], low, high]
        shown = [f"{expected[key]:+.2f} ({low:+.2f} to {high:+.2f})" in text for text in texts]
        assert shown == [key == "mean_cost"] * 2  # The tables compare costs alone.
    low, high = result["intervals"]["crash_share"]
    assert all(f"{result['crash_share']:.2%} ({low:.2%} to {high:.2%})" in text for text in texts)


@pytest.mark.parametrize(("against", "more"), [("fifo", []), ("expert", []), ("random", ["random"])])
def test_against_plays_nobody_twice(monkeypatch, against, more):
    played, steps = [], evaluation.steps
    monkeypatch.setattr(evaluation, "steps", lambda who, *rest: played.append(who.name) or steps(who, *rest))
    (result,) = cli_json("evaluate", "--policy", "fifo", "--against", against, *SHORT)["results"]
    assert sorted(played) == ["expert", "fifo", *more]
    assert (result["minus_against_intervals"]["mean_cost"] == [0, 0]) == (against == "fifo")


@pytest.mark.parametrize(("against", "message"), [("all", "one policy"), ("fifi", "did you mean 'fifo'")])
def test_a_wrong_against_gets_one_line(against, message):
    status, out, error = cli("evaluate", "--against", against, *SHORT)
    assert (status, out) == (2, "")
    assert message in error


def test_a_crash_is_never_rounded_away():
    assert [cell(share, ".2%") for share in (0.0, 1e-5, 1 - 1e-5, 1.0)] == ["0.00%", "<0.01%", "99.99%", "100.00%"]
