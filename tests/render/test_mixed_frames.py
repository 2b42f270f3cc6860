import numpy as np
import pytest
from PIL import Image, ImageColor

from cav_env import Scenario, make_policy
from cav_env.intersections_v1 import parallel_env
from cav_env.render import colours
from cav_env.render.frames import Stage
from cav_env.render.network_map import NetworkMap
from cav_env.render.snapshots import Figure, take_snapshot
from cav_env.reports.film import Replay
from cav_env.reports.played_episode import PlayedEpisode
from cav_env.scenarios.scenario import clock_offset
from cav_env.scoring.evaluation import Trial
from cav_env.scoring.runner import Contestant
from cav_env.world.lights import GREEN, RED
from tests.render.test_town_frames import frame_of


@pytest.mark.parametrize("name", ["urban", "arterial"])
@pytest.mark.parametrize("speed", [0.0, 15.0])
def test_a_human_differs_from_an_automated_vehicle_even_in_grey(name, speed):
    scenario = Scenario(name, traffic={"automated_share": 0.5})
    stage, figure = Stage(scenario), Figure(0, 0, 140.0, speed, False, False)
    automated, human = (
        np.asarray(Image.fromarray(frame_of(stage, scenario, figure._replace(human=human))).convert("L"), int)
        for human in (False, True)
    )
    assert (np.abs(human - automated) > 30).sum() >= 10


def test_only_mixed_traffic_has_the_legend_of_drivers():
    whole, mixed = (Scenario("urban", traffic={"automated_share": share}) for share in (1, 0.5))
    without, with_it = (frame_of(Stage(scenario), scenario) for scenario in (whole, mixed))
    assert (with_it[: len(without) - 24] == without[:-24]).all()
    assert (with_it[-22:] == without[-22:]).all()
    assert (with_it[len(without) - 24 : -22] != ImageColor.getrgb(colours.GROUND)).any()


def test_frames_and_videos_show_the_humans_of_the_score():
    scenario, shown = Scenario("urban", demand={"vehicles": 10}, traffic={"automated_share": 0.5}), {}

    def watch(env, info):
        shown.update((each.vehicle, each.human) for each in take_snapshot(env.view, 0).figures)

    run = PlayedEpisode(Trial(Contestant.of("expert"), scenario, 1, 0, {}), 0, watch)
    filmed = {each.vehicle: each.human for time in range(90) for each in Replay(run, True).snapshot(time).figures}
    assert shown == filmed == dict(enumerate(run.trips["human"].tolist()))
    assert set(shown.values()) == {False, True}


def test_each_stop_line_of_a_network_shows_its_programs_letter():
    env = parallel_env("arterial", rules="human-typical", render_mode="rgb_array")
    signals, streets = make_policy("signal-typical", env), env.scenario.road.street_map
    signals(env.reset(seed=0)[0])
    frame, stage, network_map = env.render(), Stage(env.scenario), NetworkMap(env.scenario.road)
    now = env.view.traffic().clocks["step"][0] * env.scenario.step_length + clock_offset(env.scenario)
    ends = [np.cumsum([phase.duration for phase in program.phases]) for program in streets.programs]
    phases = [
        each.searchsorted((now - program.offset) % each[-1], "right")
        for each, program in zip(ends, streets.programs, strict=True)
    ]
    controlled = [each for each in streets.connections if each.signal >= 0]
    letters = [streets.programs[each.signal].phases[phases[each.signal]].state[each.link] for each in controlled]
    checked = set()
    for letter, light in zip(letters, network_map.lights, strict=True):
        if letter in "Ggr":
            column, row = map(int, stage._pixel(np.mean(light.points, axis=0)))
            colour = ImageColor.getrgb(colours.LIGHTS[RED if letter == "r" else GREEN])
            assert (frame[row - 1 : row + 2, column - 1 : column + 2] == colour).all(axis=2).any()
            checked.add(colour)
    assert len(checked) == 2
