import itertools

import pytest

from cav_env.render import colours
from tests.reports.tab import WIDTHS, contrast


@pytest.mark.parametrize("report", ["heavy", "three_policies", "shielded"])
def test_the_page_fits_and_can_be_read_at_any_width(tab, report, request):
    tab.open(request.getfixturevalue(report)[0]).click("#incidents button")
    assert "crash share" in tab.each("#summary th")
    for width in WIDTHS:
        tab.resize(width)
        assert not tab.scrolls_sideways()
        assert tab.each("header .scrolls", "node.scrollWidth - node.clientWidth") == [0], width
        assert tab.boxes("nav")[0]["height"] < 90
        for one, other in itertools.combinations(tab.boxes("nav > *, aside .card, main > section"), 2):
            across = min(one["right"], other["right"]) - max(one["left"], other["left"])
            down = min(one["bottom"], other["bottom"]) - max(one["top"], other["top"])
            assert min(across, down) <= 0 or one["height"] < 60 < other["height"]  # the bar floats over the rest
        assert tab.each("canvas", "node.width === node.clientWidth") == [True] * len(tab.each("canvas"))
        assert tab.faint_texts() == []


def test_the_text_on_the_road_stands_out_from_it():
    assert contrast(colours.FAINT, colours.GROUND) >= 4.5
    assert contrast(colours.INK, colours.JUNCTION) >= 4.5


CUT_OFF = "node.checkVisibility() && node.scrollWidth > node.clientWidth + 1 ? node.textContent.slice(0, 60) : ''"


@pytest.mark.parametrize("report", ["crowded", "busy_town"])
def test_no_figure_or_legend_is_cut_off(tab, report, request):
    tab.open(request.getfixturevalue(report)[0]).click("#incidents button")
    for width in (390, 1000, 1280, 1440):
        tab.resize(width)
        assert set(tab.each(".scrolls, .legend, figcaption, aside, #selection, .pane, #vehicles td", CUT_OFF)) == {
            ""
        }, width
        assert tab.each("#selection", "node.scrollHeight - node.clientHeight") == [0]
        assert not tab.scrolls_sideways()
