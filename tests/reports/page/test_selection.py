import re

import numpy as np
import pytest

from cav_env.render import colours
from tests.helpers import cli_json
from tests.reports.page.reading import click_pixel, clock, enter_id, painted, pictures, pixels, selected


def pairs(page):
    return [re.findall(r"ehicle (\d+)", story) for story in page.each("#incidents .story")]


def test_a_click_on_one_of_its_own_incidents_keeps_the_vehicle_and_its_list(page):
    everyones = pairs(page)
    later, earlier = next(
        (one, other) for one, other in everyones if any(other in pair and one not in pair for pair in everyones)
    )
    enter_id(page, earlier)
    page.page.select_option("#whose", "vehicle")
    assert pairs(page) == [pair for pair in everyones if earlier in pair]
    page.click(f"#incidents li:nth-child({pairs(page).index([later, earlier]) + 1}) button")
    assert (selected(page), page.each("#selection .partner")) == (earlier, [f"Vehicle {later}: "] * 2)
    assert pairs(page) == [pair for pair in everyones if earlier in pair]
    assert page.each("#incidents [aria-current=true]", "node === document.activeElement") == [True]


@pytest.mark.parametrize("chart", ["#time-space", "#speed", "#acceleration", "#occupancy"])
def test_a_click_on_the_selected_vehicles_own_line_keeps_it(page, chart):
    generator = np.random.default_rng(0)
    for vehicle in ("17", "30"):
        enter_id(page, vehicle)
        line = np.argwhere(pixels(page, chart, colours.MARKED))
        for row, column in generator.choice(line, 9):
            before = clock(page)
            click_pixel(page, chart, row, column)
            assert selected(page) == vehicle
        assert clock(page) != before


def test_a_click_on_anothers_line_selects_it(page):
    enter_id(page, 17)
    page.page.select_option("#span", label="everything")
    line = np.argwhere(pixels(page, "#time-space", colours.MARKED))
    route = page.each("#route", "node.value")[0]
    page.press("Escape")
    assert page.each("#route", "node.value") == [route]
    click_pixel(page, "#time-space", *line[5])
    assert selected(page) == "17"


@pytest.mark.parametrize("text", ["999", "-1", "1.5", "<b>"])
def test_an_unknown_id_is_named_and_so_are_the_known(page, heavy, text):
    enter_id(page, 3)
    page.page.fill("#vehicle", text)
    page.press("Enter")
    last = heavy[1][0]["total"] - 1
    assert page.each("[role=alert]") == [f"There is no vehicle {text}. The ids run from 0 to {last}."]
    assert not any(painted(page, "main", colours.MARKED))
    enter_id(page, 3)
    assert page.each("[role=alert]") == [""]


def test_a_vehicle_outside_the_period_is_said_to_be(tab, tmp_path):
    cli_json("run", "--policy", "full-throttle", "--report", tmp_path / "r.html", "--between", 0, 10)
    enter_id(tab.open(tmp_path / "r.html"), 25)
    assert tab.each("[role=alert]") == ["Vehicle 25 is outside the period that this page shows."]


@pytest.mark.parametrize("report", ["beside_the_expert", "heavy"])
def test_both_vehicles_of_an_incident_are_marked_under_every_policy(tab, report, request):
    tab.open(request.getfixturevalue(report)[0])
    for place, (later, earlier) in list(enumerate(pairs(tab), 1))[::5]:
        tab.click(f"#incidents li:nth-child({place}) button")
        for vehicle, colour in ((later, colours.MARKED), (earlier, colours.PARTNER)):
            assert all(painted(tab, "#maps", colour)), (place, vehicle)
            for texts in tab.each("#maps canvas", "node.texts"):
                assert [text["text"].split(",")[0] for text in texts if text["colour"] == colour][-1] == vehicle
        assert tab.each("#selection .partner") == [f"Vehicle {earlier}: "] * 2


def test_the_charts_say_when_the_two_come_to_the_cell_under_a_slower_policy(page):
    page.click("#incidents li:nth-last-child(1 of :has(.collision)) button")
    for chart in ("#time-space", "#occupancy"):
        slow, crashing = (
            [text["text"] for text in texts if "enters" in text["text"]]
            for texts in page.each(f"{chart} canvas", "node.texts")
        )
        assert crashing == []
        assert slow
        for text in slow:
            assert float(re.fullmatch(r"\d+ enters cell \d at ([\d.]+) s →", text)[1]) > clock(page)


def test_a_moment_survives_a_reload_and_can_be_sent(page, heavy):
    def moment():
        controls = page.each("select, input", "node.value")
        return controls, page.each("#incidents [aria-current=true]"), pictures(page, "main")

    page.page.select_option("#kind", "collision")
    page.click("#incidents li:nth-child(4) button")
    page.drag(page.point("#maps canvas", 0.5), page.point("#maps canvas", 0.6))
    page.press("ArrowLeft", "ArrowLeft", "+")
    seen, fragment = moment(), page.value("location.hash")
    page.reload()
    assert moment() == seen
    assert page.value("location.hash") == fragment

    page.open(heavy[0])
    assert moment() != seen
    page.page.goto(heavy[0].as_uri() + fragment)  # pasted into a tab that has the page open
    page.wait_for("document.getElementById('vehicle').value")
    assert moment() == seen


def test_an_address_can_be_typed_and_its_nonsense_is_ignored(tab, heavy):
    tab.open(heavy[0], fragment="#time=30&vehicle=17")
    vehicle = heavy[1][0]["vehicles"][17]
    assert (clock(tab), selected(tab)) == (30, "17")
    assert tab.each("#time-space .hint")[0] == f"{vehicle['origin']} → {vehicle['destination']}"
    opening = pictures(tab.open(heavy[0]), "main")
    nonsense = "#time=x&vehicle=length&incident=1e9&route=-1&span=0&zoom=0&centre=1&from=&kind=%&__proto__=1"
    assert pictures(tab.open(heavy[0], fragment=nonsense), "main") == opening
