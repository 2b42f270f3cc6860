"""Finding a vehicle and following it, on a corridor and in a town."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest

from cav_env.render import colours
from tests.helpers import cli_json
from tests.reports.own_town import BEGIN, write_rush
from tests.reports.page.conftest import NUMBERS, with_lorries
from tests.reports.page.reading import click_pixel, clock, enter_id, painted, pixels, selected

MIDDLE = pytest.approx([0.5, 0.5], abs=0.06)


@pytest.mark.parametrize(("report", "name"), [("beside_the_expert", "1"), ("numbered", "15")])
def test_each_map_follows_the_vehicle_as_it_plays_until_it_is_dragged(tab, report, name, request):
    enter_id(tab.open(request.getfixturevalue(report)[0]), name)
    start = clock(tab)
    tab.page.select_option("#rate", "16")
    tab.click("#play")
    tab.wait_for(f"document.getElementById('time').value > {start + 2}")
    tab.press(" ")
    tab.page.locator("#time").evaluate(f"node => (node.value = {start + 12}, node.oninput(), node.onchange())")
    assert painted(tab, "#maps", colours.MARKED) == [MIDDLE] * 2
    tab.press("+")
    assert painted(tab, "#maps", colours.MARKED) == [MIDDLE] * 2
    tab.drag(tab.point("#maps canvas", 0.5), tab.point("#maps canvas", 0.3))
    assert (tab.each("#follow", "node.ariaPressed"), painted(tab, "#maps", colours.MARKED)[0] == MIDDLE) == (
        ["false"],
        False,
    )
    tab.click("#follow")
    assert painted(tab, "#maps", colours.MARKED) == [MIDDLE] * 2


def test_the_charts_frame_the_trip_and_the_slider_marks_its_incidents(page, heavy):
    crashed = next(row for row in heavy[1][1]["vehicles"] if row["outcome"] == "crashed" and row["due"] > 20)
    trip, end = heavy[1][0]["vehicles"][crashed["id"]], float(page.each("#time", "node.max")[0])
    enter_id(page, trip["id"])
    assert page.each("#span", "node.selectedOptions[0].text") == ["its trip"]
    columns = pixels(page, "#speed", colours.MARKED).any(axis=0)[44:-10]
    assert (columns.mean() > 0.85, columns[0], columns[-1]) == (True, False, False)
    line, marks = (pixels(page, "#track", colour).any(axis=0) for colour in (colours.MARKED, colours.COLLISION))
    assert line.nonzero()[0][[0, -1]] * end / len(line) == pytest.approx([trip["due"], trip["exited"]], abs=1)
    assert 0 < marks.sum() <= 4  # The other collisions are faint.
    page.click("#marks", marks.nonzero()[0].mean() / len(marks))
    assert (selected(page), len(page.each("#incidents .selected[aria-current=true]"))) == (str(trip["id"]), 1)


def test_a_click_on_either_vehicle_of_an_incident_keeps_both(page):
    page.click("#incidents .collision")
    later, earlier = re.findall(r"ehicle (\d+)", page.each("#incidents [aria-current=true] .story")[0])
    page.press(*["ArrowLeft"] * 3, "+")
    for colour, own, other in ((colours.MARKED, later, earlier), (colours.PARTNER, earlier, later)):
        page.page.mouse.click(*page.point("#maps figure:nth-child(2) canvas", *painted(page, "#maps", colour)[1]))
        assert (selected(page), page.each("#selection .partner")) == (own, [f"Vehicle {other}: "] * 2)


def test_a_name_wins_over_an_id_in_the_field_and_in_the_address(tab, numbered):
    def chosen():
        return tab.each("#vehicles .selected td")[:2]

    tab.open(numbered[0])
    for name in ("2", "0"):
        enter_id(tab, name)
        assert (chosen(), selected(tab)) == ([name, str(NUMBERS.index(name))], name)
    tab.reload()
    assert chosen() == ["0", "2"]
    tab.open(numbered[0], fragment="#vehicle=2")
    assert chosen() == ["2", "1"]
    assert tab.each("#incidents .collision .story")[0].count("ehicle 15") == 1
    enter_id(tab, 1)
    assert (chosen(), tab.each("[role=alert]")) == (["2", "1"], ["No vehicle is named 1. This one has that id."])


def test_a_part_of_a_name_finds_it(tab, numbered):
    tab.open(numbered[0]).click("#vehicle")
    tab.press(*"BUS")
    assert tab.each("#names option") == ["night bus", "day bus"]
    tab.press("Enter")
    assert (selected(tab), tab.each("[role=alert]")) == (
        "night bus",
        ["This is the first of 2 names with BUS in them."],
    )
    tab.reload()
    assert selected(tab) == "night bus"


def test_a_vehicle_from_the_table_is_on_the_map_and_said_to_be(tab, busy_town):
    tab.open(busy_town[0])
    cards = tab.each("#vehicles tbody tr", "(node.click(), document.getElementById('selection').innerText)")
    assert len(cards) == 40
    assert [card for card in cards if "off the map" in card or "m/s²" not in card] == []


def test_a_correction_is_placed_off_the_map_until_the_vehicle_comes_onto_it(tab, tmp_path):
    files = ("--report", tmp_path / "r.html", "--fcd", tmp_path / "f.xml")
    cli_json("run", "--scenario", write_rush(tmp_path, 4), "--policy", "random", "--shield", *files)
    steps = ElementTree.parse(tmp_path / "f.xml").getroot()
    # The episode begins 8 s before the files' first departure.
    drawn = {(float(step.get("time")) - BEGIN + 8, each.get("id")) for step in steps for each in step}
    places = set()
    for text in tab.open(tmp_path / "r.html").each("#incidents .shield", "node.innerText"):
        time, vehicle = float(re.search(r"([\d.]+) s", text)[1]), re.search(r"vehicle (\d)", text)[1]
        places.add(("Off the map" in text, (time, f"v{vehicle}") in drawn))
    assert places == {(True, False), (False, True)}


def test_a_lorry_is_drawn_and_picked_at_its_own_size(tab, numbered, tmp_path):
    def extent(file):
        """Return the metres that the vehicle covers, eastwards and across, by the ruler."""
        tab.open(file, fragment="#time=16&vehicle=15&zoom=6").click("#maps canvas", 0.1, 0.1)
        (ruler,) = (each for each in tab.each("#maps canvas", "node.texts")[0] if each["text"].endswith(" m"))
        rows, columns = pixels(tab, "#maps", colours.SPEEDS[-1]).nonzero()
        scale = (ruler["x"] - 49) / float(ruler["text"].removesuffix(" m"))
        return [(np.ptp(each) + 2) / scale for each in (columns, rows)], (float(rows.mean()), int(columns.min()) + 3)

    assert extent(numbered[0])[0] == pytest.approx([5, 1.8], abs=0.3)
    size, tail = extent(with_lorries(numbered[0], tmp_path, [0]))
    assert size == pytest.approx([16.5, 2.55], abs=0.3)
    click_pixel(tab, "#maps", *tail)
    assert selected(tab) == "15"


def test_a_number_on_the_map_lies_on_its_own_vehicle(tab, busy_town):
    tab.open(busy_town[0], fragment="#time=60").click("#junctions figure:nth-child(2) .ranking button")
    tab.press("+")
    labels = [each for each in tab.each("#maps canvas", "node.texts")[1] if each["text"].isdigit()]
    left, top = tab.point("#maps figure:nth-child(2) canvas", 0, 0)
    box = tab.boxes("#maps canvas")[1]
    labels = [each for each in labels if 0 < each["x"] < box["width"] and 0 < each["y"] < box["height"]]
    assert len(labels) >= 4
    for label in labels:
        tab.page.mouse.move(left + label["x"], top + label["y"])
        assert tab.each("#tip")[0].startswith(f"Vehicle {label['text']},")


def test_the_tip_keeps_up_with_the_time(page):
    enter_id(page, 17)
    page.press(*["ArrowRight"] * 30)
    page.page.mouse.move(*page.point("#maps canvas"))
    (before,) = page.each("#tip")
    page.press("ArrowRight", "ArrowRight")
    assert before.startswith("Vehicle 17")
    assert page.each("#tip") != [before]
    assert page.each("#tip")[0].endswith(page.each("#selection .hint")[0])
    page.press("Escape")
    assert "Vehicle 17" not in page.each("#tip", "node.hidden ? '' : node.textContent")[0]


def test_an_incidents_cell_is_tinted_only_around_its_time(tab, heavy):
    def maps(seconds):
        """Return the crashing policy's map some time after the incident, with and without it being selected."""
        view = f"#time={time + seconds}&vehicle={vehicle}&following=false&zoom=4&centre=113,114"
        return [
            pixels(tab.open(heavy[0], fragment=view + more), "#maps", colours.JUNCTION, 1).sum()
            for more in ("", "&incident=0")
        ]

    tab.open(heavy[0]).click("#incidents .collision")
    time, vehicle = clock(tab), selected(tab)
    plain, tinted = maps(0)
    assert tinted < 0.85 * plain
    plain, tinted = maps(30)
    assert tinted == pytest.approx(plain, rel=0.03)
