import numpy as np
import pytest

import cav_env
from tests.helpers import cli, listed


def figures(*arguments, **options):
    summary = cav_env.evaluate(*arguments, **options).to_dict()
    return summary["longest_queue"], summary["longest_wait"]


def test_vehicles_due_together_enter_a_headway_apart_and_episodes_and_entries_are_not_added_up():
    scenario = listed(*[(0, "EB", "SB1", 15)] * 5, *[(0, "WB", "NB2", 15)] * 3)
    assert figures("expert", scenario, episodes=3) == (4, pytest.approx(6))
    assert figures("expert", "light", episodes=1) == (0, 0)


def test_those_who_never_enter_wait_until_the_end():
    scenario = listed(*[(0, "EB", "EB", 15)] * 5, (1000, "EB", "EB", 15))
    assert figures("expert", scenario, episodes=1, max_cycles=4) == (4, pytest.approx(2))


def test_demand_above_capacity_shows_the_queue_that_a_count_at_each_arrival_finds(tmp_path):
    (tmp_path / "jam.toml").write_text("[demand]\nvehicles = 200\nrate = 3")
    report = cav_env.evaluate("fifo", tmp_path / "jam.toml", episodes=1)
    rows = report.vehicles
    outside = max(
        sum(other["origin"] == row["origin"] and other["due"] <= row["due"] < other["entered"] - 1e-5 for other in rows)
        for row in rows
    )
    assert report.to_dict()["longest_queue"] == outside > 5
    assert report.to_dict()["longest_wait"] == np.max([row["entered"] - row["due"] for row in rows])
    _, out, _ = cli("evaluate", "--policy", "fifo", "--scenario", tmp_path / "jam.toml", "--episodes", 1)
    assert {"queue", str(outside), f"{report.to_dict()['longest_wait']:.1f}"} <= set(out.split())


@pytest.mark.parametrize("policy", ["expert", "full-throttle"])
def test_an_entry_asked_for_more_than_its_headway_lets_in_charges_the_wait_of_a_queue(policy):
    """One vehicle a second is due, and one may enter every 1.5 s. So the last of n waits about n / 2 seconds."""
    flows = [{"origin": "NB1", "destination": "NB1", "per_hour": 3600}]
    scenario = cav_env.Scenario(demand={"flows": flows, "duration": 200, "entry_speed": [15, 15]})
    report, free_at, waits = cav_env.evaluate(policy, scenario, episodes=1), -np.inf, []
    for row in report.vehicles:
        waits.append(max(free_at - row["due"], 0))
        free_at = row["due"] + waits[-1] + 1.5
    assert report.vehicles[-1]["due"] <= 200
    assert waits[-1] == pytest.approx(1.5 * len(waits) - 200, abs=10)
    assert [row["entered"] - row["due"] for row in report.vehicles] == pytest.approx(waits, abs=1e-6)
    result = report.to_dict()
    assert result["longest_wait"] == pytest.approx(max(waits))
    assert result["mean_delay"] == pytest.approx(np.mean(waits), abs=0.5)
