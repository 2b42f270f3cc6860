"""The page's ranking of junctions, their occupancy and their lights."""

import re

import numpy as np
import pytest

import cav_env
from cav_env.render import colours
from cav_env.reports.played_episode import PlayedEpisode
from cav_env.scenarios.scenario import clock_offset, light_programs
from cav_env.scoring.evaluation import Trial
from cav_env.scoring.runner import Contestant
from tests.reports.own_town import write_town
from tests.reports.page.conftest import report
from tests.reports.page.reading import painted, pictures, pixels, texts


@pytest.mark.parametrize("name", ["heavy", "busy_town"])
def test_each_policy_has_its_ranking_and_a_click_goes_there(tab, name, request):
    file, results = request.getfixturevalue(name)
    tab.open(file)
    for place, result in enumerate(results, 1):
        rows = tab.each(
            f"#junctions figure:nth-child({place}) .ranking .top", "[...node.children].map(each => each.textContent)"
        )
        expected = [[row["junction"], f"{row['total_delay']:z,.0f} s"] for row in result["junctions"]]
        assert [[name.removeprefix("junction "), delay] for name, delay in rows] == expected
    slow = max(range(2), key=lambda index: results[index]["junctions"][0]["total_delay"])
    assert [bool(place) for place in painted(tab, "#maps", colours.DELAYS[-1])] == [index == slow for index in range(2)]
    worst, second = (row["junction"] for row in results[slow]["junctions"][:2])
    assert tab.each("#junction option")[1] == worst

    tab.click(f"#junctions figure:nth-child({slow + 1}) .ranking li:nth-child(2) button")
    assert tab.each("#junction", "node.selectedOptions[0].text") == [second]
    approaches = tab.each(f"#junctions figure:nth-child({slow + 1}) .approaches .top span")
    assert approaches == [row["approach"] for row in results[slow]["approaches"] if row["junction"] == second]
    rows, columns = np.any([pixels(tab, "#maps", colour, slow) for colour in colours.DELAYS], axis=0).nonzero()
    box = tab.boxes("#maps canvas")[slow]
    assert [columns.mean() / box["width"], rows.mean() / box["height"]] == pytest.approx([0.5, 0.5], abs=0.06)

    tab.press("Escape")
    top, left = np.argwhere(pixels(tab, "#maps", colours.DELAYS[-1], slow))[0].tolist()
    x, y = tab.point(f"#maps figure:nth-child({slow + 1}) canvas", 0, 0)
    tab.page.mouse.click(x + left + 1, y + top + 1)
    assert tab.each("#junction", "node.selectedOptions[0].text") == [worst]


def test_the_junction_that_the_page_opens_on_can_be_chosen(tab, busy_town):
    whole = pictures(tab.open(busy_town[0]))
    opening = tab.each("#occupancy figcaption .hint")[0].removeprefix("junction ")
    for _ in range(2):
        tab.page.focus("#junction")
        tab.press("ArrowDown")
        assert (tab.each("#junction", "node.selectedOptions[0].text"), pictures(tab) != whole) == ([opening], True)
        tab.press("Escape")


def test_occupancy_has_ids_times_and_lights(tab, busy_town):
    tab.open(busy_town[0], fragment="#time=45&span=30")
    stays = [
        each for each in tab.each("#occupancy canvas", "node.texts")[1] if re.fullmatch(r"\d+: .*–.* s", each["text"])
    ]
    assert len(stays) >= 3
    vehicle, period = stays[0]["text"].split(": ")
    left, top = tab.point("#occupancy figure:nth-child(2) canvas", 0, 0)
    tab.page.mouse.move(left + stays[0]["x"] - 4, top + stays[0]["y"])
    assert re.fullmatch(f"Vehicle {vehicle},.*\nin the junction {period}", tab.each("#tip")[0])
    for colour in (colours.LIGHTS[2], colours.GIVE_WAY):
        tab.page.select_option("#span", label="everything")
        assert [bool(place) for place in painted(tab, "#occupancy", colour)] == [False, True]


def test_an_hour_fits_and_opens_on_its_traffic(tab, tmp_path_factory):
    folder = tmp_path_factory.mktemp("hour")
    trips = [(0, "north", "north"), *((time, "south", "north") for time in (900, 1000, 3600))]
    tab.open(report(tmp_path_factory, "--scenario", write_town(folder, trips))[0])
    assert "south_0: 1 vehicle" in texts(tab, "#occupancy")
    assert tab.each("#maps .hint") == ["1 on the road"]
    assert painted(tab, "#time-space", colours.SPEEDS[-1])[0]
    tab.page.select_option("#span", label="everything")
    assert "south_0: 3 vehicles" in texts(tab, "#occupancy")

    tab.page.select_option("#span", "120")
    tab.drag(tab.point("#time", 0.25), tab.point("#time", 0.6))
    assert "south_0: 0 vehicles" in texts(tab, "#occupancy")  # It was out of sight meanwhile.


def test_the_greens_that_give_way_are_the_programs_even_while_the_road_is_empty():
    arrivals = [(time, "west_in", "east_out", 8) for time in (0, 400)]
    scenario = cav_env.Scenario("arterial", demand={"arrivals": arrivals})
    run = PlayedEpisode(Trial(Contestant.of("signal-typical"), scenario, 1, 0, {}), 0)
    assert np.any(run.giving_way)
    for time in np.arange(run.light_times[0] + 0.25, run.end, 2.0):
        letters = ""
        for program in light_programs(scenario):
            ends = np.cumsum([phase.duration for phase in program.phases])
            letters += program.phases[
                ends.searchsorted((time + clock_offset(scenario) - program.offset) % ends[-1])
            ].state
        shown = run.giving_way[np.searchsorted(run.light_times, time) - 1]
        assert shown.tolist() == [letter == "g" for letter in letters], time
