import re

import numpy as np
import pytest

from cav_env.render import colours
from tests.reports.page.reading import click_pixel, clock, painted, pixels, selected

SECTIONS = ("#maps", "#time-space", "#speed", "#acceleration", "#occupancy", "#queue")


@pytest.mark.parametrize(
    ("report", "widths"),
    [("heavy", (600, 901, 915, 1000, 1089, 1440)), ("three_policies", (901, 1000, 1130, 1175, 1440))],
)
def test_the_policies_are_side_by_side(tab, report, widths, request):
    tab.open(request.getfixturevalue(report)[0])
    for width in widths:
        tab.resize(width)
        for section in SECTIONS:
            assert len({box["top"] for box in tab.boxes(f"{section} figure")}) == 1, (width, section)
        assert not tab.scrolls_sideways()


def test_every_chart_has_one_scale_for_all_the_policies(tab, three_policies):
    tab.open(three_policies[0])
    for section in SECTIONS[1:]:
        axes = tab.each(f"{section} canvas", "node.texts.filter(({x}) => x < 44)")
        assert len(axes[0]) > 1
        assert axes == [axes[0]] * 3, section


def test_no_queue_hides_the_lights_and_they_have_a_legend(page, beside_the_expert):
    for route in page.each("#route option", "node.value")[::4]:
        page.page.select_option("#route", route)
        for chart in ("#time-space", "#occupancy"):
            lit = np.any([pixels(page, chart, colour) for colour in (*colours.LIGHTS, colours.GIVE_WAY)], axis=0)
            strips = lit[lit.any(axis=1)]
            # All but the axis, and the pixel that blends at each change of the light.
            assert strips.mean(axis=1).min() > 0.8, (route, chart)
            assert len(strips) >= 3
    legends = page.each(".lights", "node.innerText.split(/\\s+/).slice(-3)")
    assert legends == [["green", "yellow", "red"]] * 2
    assert not any(page.open(beside_the_expert[0]).each(".lights", "node.checkVisibility()"))


def test_the_shields_corrections_are_listed_marked_and_added_up(tab, shielded):
    tab.open(shielded[0])
    assert painted(tab, "#track", colours.SHIELD)[0]
    assert tab.each(".corrections", "node.checkVisibility()") == [True]
    while tab.each("#more-incidents", "node.checkVisibility()")[0]:
        tab.click("#more-incidents")
    listed = {}
    for story in tab.each("#incidents .shield .story"):
        vehicle, seconds = re.fullmatch(r"The shield corrected vehicle (\d+) for ([\d.]+) s\.", story).groups()
        listed[vehicle] = listed.get(vehicle, 0) + float(seconds)
    rows = tab.each("#vehicles tbody tr", "[node.cells[0].textContent, Number(node.cells[5].textContent)]")
    assert listed == {vehicle: seconds for vehicle, seconds in rows if seconds} != {}

    tab.click("#incidents li:nth-child(5) .shield")
    (text,) = tab.each("#incidents [aria-current=true]", "node.innerText")
    assert clock(tab) == float(re.search(r"([\d.]+) s", text)[1])
    assert selected(tab) == re.search(r"vehicle (\d+)", text)[1]

    tab.press("Escape")
    click_pixel(tab, "#acceleration", *np.argwhere(pixels(tab, "#acceleration", colours.SHIELD))[-1])
    (current,), (pane,) = tab.boxes("#incidents .shield[aria-current=true]"), tab.boxes("#incident-list")
    assert pane["top"] - 1 <= current["top"] < current["bottom"] <= pane["bottom"] + 1
