"""No light is lost, programs heed the traffic, and the simulator finds whoever passes a red."""

import itertools

import numpy as np
import pytest

import cav_env
from cav_env import evaluate, intersections_v1
from cav_env.scenarios.scenario import light_programs
from cav_env.world.cost import BREACH_COST
from cav_env.world.lights import GREEN, NO_LIGHT
from tests.baselines.signals.test_programs import played, spells
from tests.helpers import trips_of
from tests.on_networks.helpers import on
from tests.scenarios.sumo.helpers import note
from tests.sim.streets.helpers import CONFIGS, flow, street, trip

FROM_WEST = 3  # This is the light of those who go straight on.


@pytest.mark.parametrize("name", [*CONFIGS, "arterial"])
def test_a_path_has_the_light_of_every_signalled_junction_on_it(name):
    scenario = street(name) if name in CONFIGS else cav_env.Scenario(name)
    road, streets = scenario.road, scenario.road.street_map
    for path, lanes in enumerate(road.path_lanes):
        edges = [streets.lanes[lane].edge for lane in lanes]
        signalled = sum(streets.connections[streets.between[pair][0]].signal >= 0 for pair in itertools.pairwise(edges))
        assert np.count_nonzero(road.signs_of(path, scenario.limits)["light"] != NO_LIGHT) == signalled


def test_the_simulator_charges_a_red_light_whatever_the_driver_thinks():
    env = intersections_v1.vector_env(street("two-lights-in-a-row"), num_worlds=1, rules="human-typical")
    policy, (observations, info), paid = cav_env.make_policy("signal-typical", env), env.reset(seed=0), 0.0
    while not info["episode_over"].all():
        observations, rewards, *_, info = env.step(np.zeros_like(policy(observations, info)))
        paid -= rewards.sum()
    (cruiser,) = env.view.trips(0)
    assert cruiser["red_light"]
    assert paid == pytest.approx(cruiser["delay"] + BREACH_COST) == cruiser["cost"]


@pytest.mark.parametrize(
    "options",
    [{"reward_weights": {"delay": 0, "red_light": 7}}, {"reward_fn": lambda terms: -7 * terms["red_light"]}],
)
def test_a_red_light_is_a_term_of_the_reward(options):
    env = intersections_v1.vector_env(street("two-lights-in-a-row"), num_worlds=1, rules="human-typical", **options)
    policy, (observations, info), paid, passed = cav_env.make_policy("signal-typical", env), env.reset(seed=0), 0.0, 0
    while not info["episode_over"].all():
        observations, rewards, *_, info = env.step(np.zeros_like(policy(observations, info)))
        paid, passed = paid - rewards.sum(), passed + info["red_light"].sum()
    assert (paid, passed) == (7, 1)


def test_a_red_light_is_an_incident_in_the_score(monkeypatch):
    monkeypatch.setattr("cav_env.baselines.human.Driven.__call__", lambda self: np.zeros(self._view.shape, np.float32))
    report = evaluate("signal-typical", street("two-lights-in-a-row"), episodes=1)
    assert (report.to_dict()["red_lights"], report.to_dict()["clean_share"]) == (1, 0)
    assert [each["kind"] for each in report.incidents] == ["red_light"]


def test_nobody_passes_a_red_that_comes_without_a_yellow():
    scenario = street(
        "offset-as-clock", flow("w", "e", 2.3, 400), [('duration="3" state="rryy"', 'duration="3" state="rrrr"')]
    )
    assert not trips_of("signal-typical", scenario, 1)["red_light"].any()


@pytest.mark.parametrize("kind", ["actuated", "delay_based", "static"])
def test_nobody_passes_a_red_that_ends_a_stretching_green_without_a_yellow(kind):
    phases = "".join(f'<phase duration="9" minDur="5" maxDur="12" state="{state}"/>' for state in ("GGrr", "rrGG"))
    changes = [("<phase .*</tlLogic>", f"{phases}</tlLogic>"), ('"actuated"', f'"{kind}"')]
    scenario = street("actuated-program", flow("w", "e", 4.3, 400) + flow("n", "s", 7.1, 400), changes)
    run = played("signal-actuated", scenario)
    assert not run.trips["red_light"].any()
    assert min(length for _, length in spells(run, FROM_WEST)[:12]) >= 5


def test_nobody_passes_a_red_of_a_nema_program_without_a_yellow():
    routes = flow("wi", "eo", 2.3, 300) + flow("ni", "so", 3.1, 300)
    assert not trips_of("signal-typical", street("nema", routes, [(r'yellow="\d+"', 'yellow="0"')]), 1)[
        "red_light"
    ].any()


def test_a_long_red_is_no_gridlock():
    scenario = street("phase-next", changes=[('duration="10"', 'duration="400"')])
    assert evaluate("signal-typical", scenario, episodes=1).to_dict()["mean_travel_time"] > 400


@pytest.mark.parametrize("kind", ["actuated", "delay_based"])
def test_a_queue_holds_its_green_until_the_longest(kind):
    routes = flow("w", "e", 1, 200) + flow("n", "s", 1, 200)
    run = played("signal-typical", street("actuated-program", routes, [('"actuated"', f'"{kind}"')]))
    assert 45 <= max(length for colour, length in spells(run, FROM_WEST)[:12] if colour == GREEN) <= 50


def test_an_actuated_program_takes_the_successor_that_someone_waits_for():
    phases = (
        '<phase duration="5" state="rrrr" next="1 3"/><phase duration="90" state="GGrr"/>'
        '<phase duration="3" state="yyrr" next="0"/><phase duration="20" state="rrGG"/>'
        '<phase duration="3" state="rryy"/>'
    )
    scenario = street("actuated-program", changes=[("<phase .*</tlLogic>", f"{phases}</tlLogic>")])
    assert trips_of("signal-typical", scenario, 1)["delay"] < 5


def test_a_nema_program_rests_on_its_main_street_until_it_is_called():
    recall = [("</tlLogic>", '<param key="minRecall" value="2,6"/></tlLogic>')]
    run = played("signal-typical", street("nema", trip("ni", "so") + trip("wi", "eo", 200), recall))
    assert len(run.light_times) <= 7
    assert run.trips["delay"].max() < 12


def test_the_letters_of_a_phase_come_before_the_junctions_table():
    routes = trip("n", "s", 6) + flow("w", "e", 2.5, 30)
    from_north = {}
    for state in ("GGgg", "ggGG"):
        report = evaluate("signal-typical", street("major-green", routes, [("GGgg", state)]), episodes=1)
        (from_north[state],) = (row["delay"] for row in report.vehicles if row["origin"] == "n")
    assert from_north["GGgg"] < 2
    assert from_north["ggGG"] > 15


def test_an_additional_file_replaces_a_program_or_moves_it_or_switches_it_off():
    def program(logic):
        return light_programs(street("phase-next", logic + trip("w", "e")))[0]

    assert program('<tlLogic id="C" programID="0" offset="9"/>').offset == 9
    assert [phase.state for phase in program('<tlLogic id="C" programID="off"/>').phases] == ["oooo"]
    with pytest.raises(ValueError, match="'D' does not exist"):
        program('<tlLogic id="D"><phase duration="9" state="GGGG"/></tlLogic>')
    with pytest.raises(ValueError, match="a letter for each of its 4 links"):
        program('<tlLogic id="C"><phase duration="9" state="GG"/></tlLogic>')


def test_a_setting_that_is_not_modelled_gets_a_note():
    assert note(street("actuated-program", changes=[("maxDur", 'latestEnd="9" maxDur')]), "latestEnd")


def test_the_arterial_has_no_red_light():
    assert (
        evaluate("signal-typical", on("arterial", {"vehicles": 200, "rate": 2}), episodes=2).to_dict()["clean_share"]
        == 1
    )
