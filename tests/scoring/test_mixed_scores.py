import csv
import io

import numpy as np
import pytest

import cav_env
from cav_env.reports import scoreboard
from cav_env.scoring.incidents import first_breaches
from cav_env.scoring.report import Report
from cav_env.sim.arrays import LoggedIncident
from cav_env.sim.event_log import FORCED_BRAKE
from tests.helpers import cli, cli_json
from tests.scoring.made_up import heading, made_up

TOWN = cav_env.Scenario("crossing", demand={"vehicles": 12})


@pytest.fixture
def town(tmp_path):
    file = tmp_path / "town.toml"
    file.write_text('base = "crossing"\n[demand]\nvehicles = 12\n')
    return file


def with_a_forced_braking():
    """Vehicle 2 of the first episode forces vehicle 1; every odd one is human."""
    trips, log = np.array(made_up([0] * 4, vehicles=10).trips), np.zeros(1, LoggedIncident.dtype)
    trips["human"][:, 1::2] = trips["forced_braking"][0, 2] = True
    log[["kind", "time", "trip", "other", "separation"]] = FORCED_BRAKE, 7.0, 2, 1, 4.2
    scenario = cav_env.Scenario("urban", traffic={"automated_share": 0.5})
    return Report(heading("bully", scenario, {}), list(trips), logs=[log]), log


def test_each_kinds_summary_follows_from_its_rows():
    report = cav_env.evaluate("expert", TOWN, 2, automated_share=0.5, bound=True)
    result = report.to_dict()
    for kind in ("automated", "human"):
        rows = [row for row in report.vehicles if row["automated"] == (kind == "automated")]
        assert 0 < len(rows) == result[kind]["total"]
        for key in ("delay", "cost", "fuel_ml"):
            assert result[kind][f"mean_{key}"] == pytest.approx(np.mean([row[key] for row in rows]))
    assert result["automated"]["throughput"] + result["human"]["throughput"] == pytest.approx(result["throughput"])
    assert (result["automated_share"], result["total"], result["lower_bound"]) == (0.5, 24, None)


@pytest.mark.parametrize(("share", "everyone", "nobody"), [(0, "human", "automated"), (1, "automated", "human")])
def test_a_kind_with_no_vehicles_has_no_summary(share, everyone, nobody):
    result = cav_env.evaluate("expert", TOWN, 1, automated_share=share).to_dict()
    assert (result[nobody], result[everyone]["mean_cost"]) == (None, result["mean_cost"])


def test_a_forced_braking_is_not_clean_and_shows_in_every_output():
    report, log = with_a_forced_braking()
    result = report.to_dict()
    assert (result["forced_brakings"], result["clean_share"]) == (1, 39 / 40)
    assert (result["automated"]["clean_share"], result["human"]["clean_share"]) == (19 / 20, 1)
    assert (
        result["intervals"]["clean_share"][0] < made_up([0] * 4, vehicles=10).to_dict()["intervals"]["clean_share"][0]
    )
    assert [row["id"] for row in report.vehicles if row["forced_braking"]] == [2]
    assert [(row["kind"], row["vehicles"]) for row in report.incidents] == [("forced_braking", [2, 1])]
    assert first_breaches(log, report.trips[0])[:4].tolist() == [np.inf, np.inf, 7.0, np.inf]
    (row,) = csv.DictReader(io.StringIO(scoreboard.csv([result])))
    assert (row["automated_share"], row["automated_forced_brakings"], row["human_forced_brakings"]) == ("0.5", "1", "0")
    headings, _, cells = (line.strip("| ").split(" | ") for line in scoreboard.markdown([result]).splitlines()[:3])
    shown = dict(zip(headings, cells, strict=True))
    assert (shown["share"], shown["forced"], shown["automated clean"]) == ("0.5", "1", "95.0%")


def test_shares_are_not_pooled_and_a_difference_names_both():
    mixed, whole = with_a_forced_braking()[0], made_up([0] * 4, vehicles=10)
    with pytest.raises(ValueError, match=r"same automated share, not 0\.5 and 1"):
        cav_env.aggregate([mixed, whole])
    assert cav_env.aggregate([mixed, mixed])["automated_share"] == 0.5
    none, half = (cav_env.evaluate("expert", TOWN, 1, automated_share=share) for share in (0, 0.5))
    assert [half.minus(none)[key] for key in ("automated_share", "against_automated_share")] == [0.5, 0]


def test_differences_are_at_the_same_share_and_a_signal_is_played_once(town):
    command = ("evaluate", "--scenario", town, "--episodes", 2, "--policy", "signal-typical")
    results = cli_json(*command, "human", "--automated-share", 0.6, 0, 0.3, 0, "--against", "signal-typical")["results"]
    signal, *humans = results
    assert [(each["policy"], each["automated_share"]) for each in humans] == [("human", s) for s in (0, 0.3, 0.6)]
    for result in results:
        share = 0.6 if result is signal else result["automated_share"]
        expert = cav_env.evaluate("expert", town, 2, automated_share=share).to_dict()
        assert result["expert_automated_share"] == share
        assert result["minus_expert"]["mean_delay"] == result["mean_delay"] - expert["mean_delay"]
        assert result["minus_against"]["mean_delay"] == result["mean_delay"] - signal["mean_delay"]
    (alone,) = cli_json(*command)["results"]
    assert (signal["human"], signal["automated"], signal["automated_share"]) == (alone["human"], None, 0)


def test_run_plays_what_evaluate_scores_and_a_signal_on_the_same_arrivals(town):
    command = ("run", "--scenario", town, "--automated-share", 0.5, "--policy", "signal-typical", "expert")
    signal, expert = cli_json(*command)["results"]
    scored = cav_env.evaluate("expert", town, 1, seed=0, automated_share=0.5)
    assert [{"episode": 0} | row for row in expert["vehicles"]] == scored.vehicles
    assert expert["human"].items() < scored.to_dict()["human"].items()
    assert [(row["due"], row["automated"]) for row in signal["vehicles"]] == [
        (r["due"], False) for r in scored.vehicles
    ]
    lines = [line.split() for line in cli(*command)[1].splitlines()]
    assert sum("automated" in line and "exited" in line for line in lines) == expert["automated"]["total"]


def test_the_shields_yardstick_is_shown_at_each_share():
    results = [cav_env.evaluate("human", TOWN, 1, automated_share=s, shield=True).to_dict() for s in (0, 1)]
    rows = scoreboard.terminal_tables(results)[0][1]
    assert [row[2] for row in rows if row[0].startswith("full-throttle")] == ["0", "1"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("run", "--automated-share", 1.5), "--automated-share must be"),
        (("evaluate", "--automated-share", 0, "nan"), "--automated-share must be"),
        (("evaluate", "--automated-share"), "--automated-share"),
        (("evaluate", "--automated-share", 0.5), "'urban'"),
        (("evaluate", "--scenario", "urban", "--automated-share", 0.5, "--env", "v0"), "--observation basic"),
        (("evaluate", "--plot", "scores.jpg"), ".png, .svg or .pdf"),
    ],
)
def test_mistakes_get_one_line(arguments, message):
    status, out, err = cli(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
