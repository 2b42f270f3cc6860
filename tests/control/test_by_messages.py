import contextlib
import copy

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import cav_env
from cav_env import evaluate, intersections_v1, make_policy
from cav_env.utils.errors import InputError
from tests.helpers import cli, cli_json, listed, record, trips_of
from tests.judge import judge
from tests.on_networks.helpers import ROADS, on
from tests.on_networks.test_planners import LIMITS, tenths

pytestmark = pytest.mark.filterwarnings("ignore:a link stays up or down")
POOR = {"message_loss": 0.7, "message_burst": 5, "message_delay": 2}


def assert_clean(trips):
    assert (trips["cost"] == trips["delay"]).all()


@pytest.mark.parametrize("scenario", ["heavy", "urban"])
@pytest.mark.parametrize(("loss", "burst", "delay"), [(0.1, 1, 0), (0.3, 5, 0.5), (0.7, 1, 1), (0.7, 5, 2)])
def test_no_incident_and_no_privilege(scenario, loss, burst, delay):
    trips = trips_of("expert", scenario, 2, message_loss=loss, message_burst=burst, message_delay=delay)
    assert_clean(trips)
    assert not trips["privileged"].any()


def test_the_judge_finds_it_clean():
    assert judge(record("expert", "heavy", **POOR)[1]).clean


@settings(max_examples=25)
@given(st.sampled_from(ROADS), LIMITS, tenths(0, 0.7), tenths(0.5, 5), tenths(0, 2), st.sampled_from(["0", "2"]))
def test_no_incident_on_any_road_under_any_limits(road, limits, loss, burst, delay, slack):
    scenario = None
    with contextlib.suppress(InputError):
        scenario = on(road, {"vehicles": 25, "rate": 1.2}, limits=limits)
    assume(scenario is not None and scenario.headway_keeps_gap())
    trips = trips_of(f"expert:slack={slack}", scenario, 1, message_loss=loss, message_burst=burst, message_delay=delay)
    assert_clean(trips)
    assert not trips["privileged"].any()


def test_it_pays_less_than_a_second_for_short_outages():
    plain, lossy = (trips_of("expert", "medium", 10, **options) for options in ({}, {"message_loss": 0.3}))
    assert 0 < lossy["delay"].mean() - plain["delay"].mean() < 1


def test_with_links_that_stay_up_it_is_the_papers_expert():
    plain, linked = (trips_of("expert", "heavy", 2, **options) for options in ({}, {"message_loss": 1e-12}))
    np.testing.assert_allclose(linked["gone"], plain["gone"], atol=1e-6)


@pytest.mark.parametrize(("scenario", "share"), [("heavy", 1), ("crossing", 1), ("urban", 0.5)])
def test_without_messages_vehicles_stop_short(scenario, share):
    report = evaluate("expert", scenario, 1, message_loss=1, automated_share=share)
    assert [incident["kind"] for incident in report.incidents] == ["gridlock"]
    assert all(row["outcome"] == "unfinished" for row in report.vehicles if row["automated"])


def test_a_vehicle_that_strays_unheard_changes_nothing_for_the_others():
    env = intersections_v1.vector_env("heavy", num_worlds=1, message_loss=0.5, message_burst=20)
    expert, (_, info) = make_policy("expert", env), env.reset(seed=0)
    for _ in range(60):
        info = env.step(expert(None))[4]
    followed = np.isin(np.arange(env.slots), info["leader_slot"])
    slot, compared = np.flatnonzero(info["active"][0] & (info["link_down"][0] > 0) & ~followed)[0], 0
    twin, twins_expert = copy.deepcopy((env, expert))
    while info["link_down"][0, slot] and compared < 6:
        ours, theirs = expert(None), twins_expert(None)
        np.testing.assert_array_equal(np.delete(ours, slot), np.delete(theirs, slot))
        theirs[0, slot] = -1 if ours[0, slot] > -0.5 else 1
        info, compared = env.step(ours)[4], compared + 1
        twin.step(theirs)
    assert compared > 2


def test_among_humans_it_is_clean_and_pays_in_delay():
    plain, poor = (trips_of("expert", "urban", 2, automated_share=0.7, **options) for options in ({}, POOR))
    assert_clean(poor)
    assert poor["delay"].mean() > plain["delay"].mean()


def reads_the_state(env):
    return lambda observations, info: np.zeros((*observations.shape[:2], 1)) * env.state().max()


@pytest.mark.parametrize(
    ("policy", "options", "privileged"),
    [
        *((name, {}, False) for name in ("expert", "ppo", "give-way", "random")),
        *((name, {}, True) for name in ("replan", "fifo", "signal-typical")),
        ("ppo", {"shield": True}, True),
        ("expert", {"observe_plan": True}, True),
        ("expert", {"actuation_noise": 0.05}, True),
        ("expert", {"scenario": listed((0, "EB", "EB", 24))}, True),
        ("expert", {"scenario": cav_env.Scenario("urban", demand={"vehicles": 9}), "automated_share": 0.5}, True),
        (None, {"policy_factory": reads_the_state, "env": "v1"}, True),
    ],
)
def test_whatever_reads_the_true_state_is_marked(policy, options, privileged):
    options = {"scenario": "all-paths-15", "episodes": 1} | options
    assert evaluate(policy, message_loss=0.2, **options).to_dict()["privileged"] is privileged
    assert not evaluate(policy, **options).to_dict()["privileged"]


def test_evaluate_sweeps_an_option_and_plots_it(tmp_path):
    arguments = ("evaluate", "--scenario", "all-paths-15", "--episodes", 2, "--policy", "expert", "replan")
    arguments += ("--message-loss", 0, 0.3, "--message-delay", 0.5)
    status, out, _ = cli(*arguments, "--format", "markdown", "--plot", tmp_path / "loss.svg")
    rows = [[cell.strip() for cell in line.split("|")[1:5]] for line in out.splitlines()[2:6]]
    names = ("expert", "replan (privileged)")
    assert [[row[0].replace("\\", ""), *row[2:]] for row in rows] == [
        [name, loss, "0.5"] for name in names for loss in ("0", "0.3")
    ]
    assert "all-paths-15, message delay 0.5" in (tmp_path / "loss.svg").read_text()
    status, _, error = cli(*arguments, 1, "--plot", tmp_path / "both.svg")
    assert status == 2
    assert "--message-loss and --message-delay have several values" in error


def test_run_plays_what_evaluate_scores_and_a_dataset_keeps_the_options(tmp_path):
    flags = ("--scenario", "all-paths-15", "--seed", 3, "--message-loss", 0.5, "--message-burst", 4)
    scored = evaluate("expert", "all-paths-15", 1, 3, message_loss=0.5, message_burst=4).to_dict()
    assert cli_json("run", *flags)["mean_cost"] == scored["mean_cost"]
    assert cli("dataset", *flags, "--episodes", 1, "--states", "--out", tmp_path / "data")[0] == 0
    manifest = cav_env.datasets.load(tmp_path / "data").manifest
    assert manifest["options"] == {"message_loss": 0.5, "message_burst": 4}
    assert manifest["environment"] == "intersections_v1"
    assert not manifest["scores"]["privileged"]
