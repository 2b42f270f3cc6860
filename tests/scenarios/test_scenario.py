import numpy as np
import pytest

from cav_env import Scenario
from cav_env.scenarios.scenario import NAMED_DEMANDS, as_scenario, draw_arrivals
from cav_env.utils.errors import InputError
from cav_env.utils.seeding import EpisodeName
from tests.helpers import SAMPLE, assert_same


def draws(scenario, count):
    return [draw_arrivals(scenario, EpisodeName(0, number)) for number in range(count)]


@pytest.mark.parametrize("name", NAMED_DEMANDS)
def test_generated_arrivals_are_sorted_and_a_headway_apart_at_each_origin(name):
    scenario = Scenario(name)
    for due, path, speed in draws(scenario, 20):
        assert (np.diff(due) >= 0).all()
        assert ((speed >= 13) & (speed <= 16)).all()
        for origin in range(6):
            assert (np.diff(due[scenario.road.path_origins[path] == origin]) >= 1.5 - 1e-9).all()


def test_four_paths_has_a_poisson_count_on_the_papers_paths():
    scenario = Scenario("four-paths-800")
    episodes = draws(scenario, 2000)
    counts = [len(arrivals.due) for arrivals in episodes]
    assert np.mean(counts) == pytest.approx(4 * 800 * 28 / 3600, rel=0.02)
    assert np.var(counts) == pytest.approx(np.mean(counts), rel=0.1)
    used = {scenario.road.paths[path][:2] for arrivals in episodes[:20] for path in arrivals.path}
    assert used == {("SB2", "SB2"), ("NB1", "EB"), ("EB", "EB"), ("NB2", "WB")}


def test_all_paths_has_its_rate_and_uses_paths_evenly():
    episodes = draws(Scenario("light"), 500)
    assert np.mean([arrivals.due[-1] for arrivals in episodes]) == pytest.approx(60 / 0.3, rel=0.02)
    assert np.bincount(np.concatenate([arrivals.path for arrivals in episodes])) == pytest.approx([1000] * 30, rel=0.12)


def test_different_seeds_share_no_episode():
    scenario = Scenario()
    names = [EpisodeName(seed, number) for seed in (0, 1, 2, 2**32, 2**32 + 1) for number in range(5)]
    assert len({draw_arrivals(scenario, name).due[0] for name in names}) == len(names)


def test_thin_flows_still_bring_a_vehicle():
    scenario = Scenario(demand={"flows": [{"origin": "EB", "destination": "EB", "per_hour": 1}], "duration": 10})
    assert all(len(arrivals.due) and arrivals.due[0] < 10 for arrivals in draws(scenario, 20))


@pytest.mark.parametrize(
    "scenario", [Scenario("four-paths-400"), Scenario(road={"junctions": 3}), Scenario(demand={"arrivals": SAMPLE})]
)
def test_a_scenario_survives_being_written_as_plain_data(scenario):
    again = Scenario(**scenario.to_dict())
    assert again.to_dict() == scenario.to_dict()
    assert_same(draws(again, 2), draws(scenario, 2))


def test_a_changed_scenario_does_not_keep_its_bases_name():
    assert (Scenario("heavy").name, Scenario("heavy", demand={"rate": 2}).name) == ("heavy", "custom")


def test_a_file_changes_its_base_and_finds_arrivals_beside_it(tmp_path):
    (tmp_path / "a.csv").write_text(SAMPLE.read_text())
    (tmp_path / "mine.toml").write_text(
        'version = 1\nbase = "light"\n[limits]\nheadway = 2\n[demand]\narrivals = "a.csv"'
    )
    scenario = as_scenario(tmp_path / "mine.toml")
    assert (scenario.name, scenario.limits.headway, scenario.demand.most_vehicles) == ("mine.toml", 2.0, 16)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 2", "version 2 is newer"),
        ('base = "hevy"', "did you mean 'heavy'"),
        ("[raod]", "did you mean 'road'"),
        ("[limits]\nheadwy = 2", "did you mean 'headway'"),
        ("[limits]\nheadway = nan", "headway must be a finite number"),
        ("[limits]\nheadway = 1.0", "too short for a vehicle to clear a cell; 1.31 s would do"),
        ("[limits]\nmax_speed = 1e9", "no larger than 60"),
        ("[limits]\nmin_acceleration = 1", "must be below 0"),
        ("[road]\napproach_length = 100", "too short to stop from 16 m/s and regain the merge speed; 250 m would do"),
        ("[road]\njunctions = 33", "from 1 to 32"),
        ("[road]\njunctions = 3\nlink_length = [50]", "lists 1 links, but 3 junctions have 2"),
        ("[demand]\nrate = 0", "rate must be above 0"),
        ("[demand]\nrate = 1\nduration = 5", "different kinds of demand"),
        ("[demand]\nduration = 5", "flows is missing"),
        ("step_length = 1", "from 0.01 to 0.5"),
        ("junctions = 3", r"junctions belongs under \[road\]"),
        ("[road]\nheadway = 2", r"headway belongs under \[limits\]"),
        ("[demand]\nbase = 'light'", "base belongs above the first"),
        ("road = 3", "expected a table"),
        ("rate 3", "not valid TOML"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=f"bad.toml: .*{message}"):
        as_scenario(tmp_path / "bad.toml")


def test_lemma_4_is_the_papers_inequality():
    # Eq. 91 at the defaults: −1.125 + 22.5 − 15φ − 5 > 0, so φ < 1.0917 s.
    assert Scenario().headway_keeps_gap()
    assert Scenario(limits={"reaction_time": 1.09}).headway_keeps_gap()
    with pytest.warns(UserWarning, match="Lemma 4"):
        assert not Scenario(limits={"reaction_time": 1.1}).headway_keeps_gap()


def test_a_scenario_cannot_be_changed_behind_its_checks():
    with pytest.raises(AttributeError, match="cannot be changed"):
        Scenario().step_length = 2.0


@pytest.mark.parametrize(
    ("limits", "remedy"),
    [
        ({"standstill_gap": 17.26, "reaction_time": 1.57}, "more than 3.03 s"),
        ({"merge_speed": 8, "min_acceleration": -4, "reaction_time": 0.5, "headway": 5}, "none can"),
    ],
)
def test_the_warning_about_lemma_4_names_both_breaches_and_a_remedy(limits, remedy):
    with pytest.warns(UserWarning, match=f"{remedy}.*the gap.*the headway") as caught:
        Scenario(limits=limits)
    assert "inf" not in str(caught[0].message)


@pytest.mark.parametrize("load", ["light", "medium", "heavy"])
def test_lasting_traffic_has_a_bursts_rate_for_600_s(load):
    steady = Scenario(f"steady-{load}")
    assert steady.demand.rate == Scenario(load).demand.rate
    assert np.mean([arrivals.due[-1] for arrivals in draws(steady, 200)]) == pytest.approx(600, rel=0.02)
