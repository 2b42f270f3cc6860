import pytest

from cav_env.render import colours
from tests.reports.page.reading import clock, enter_id, painted, pictures, selected


@pytest.mark.parametrize(
    "control",
    ["#vehicle", "#reset", "#forward", "#zoom-in", "#time", "#route", "#incidents button", "#vehicles button"],
)
def test_the_keys_work_after_a_click_on_a_control(page, control):
    page.click(control)
    if control == "#route":
        page.press("Enter")  # closes the menu
    if control == "#vehicle":
        page.press("1", "7", "Enter")
    before, route = clock(page), page.each("#route", "node.value")
    page.press("ArrowRight", "ArrowRight", "ArrowLeft")
    assert clock(page) == pytest.approx(before + 0.5, abs=0.011)
    assert page.each("#route", "node.value") == route
    unzoomed = pictures(page)
    page.press("+")
    assert pictures(page) != unzoomed
    page.press("-")
    assert pictures(page) == unzoomed
    for label in ("Pause", "Play"):
        page.press(" ")
        assert page.each("#play") == [label]
    page.press("Escape")
    assert selected(page) == ""


def test_controls_keep_the_keys_that_they_need(page):
    page.click("#vehicle")
    page.press("7", "ArrowLeft", "1", "Enter")
    assert selected(page) == "17"
    before = clock(page)
    page.page.focus("#play")
    page.press("Tab", " ")
    assert (clock(page), page.each("#play")) == (pytest.approx(before + 0.5, abs=0.011), ["Play"])


def test_the_list_and_the_table_can_be_used_by_keyboard(page):
    def tab_into(selector):
        for _ in range(20):
            page.press("Tab")
            if page.each(f"{selector} :focus"):
                return
        raise AssertionError(f"Tab does not reach {selector}")

    tab_into("#incidents")
    page.press("ArrowDown", "Enter")
    assert page.each("#incidents button", "node.ariaCurrent").index("true") == 1
    tab_into("#vehicles")
    ids = page.each("#vehicles tbody td:first-child")
    page.press("ArrowDown", "ArrowDown", "Enter")
    assert selected(page) == ids[2]
    page.press("End", "ArrowUp", "Enter")
    assert selected(page) == ids[-2]


@pytest.mark.parametrize("report", ["heavy", "beside_the_expert", "three_policies", "shielded"])
def test_one_press_plays_again_from_the_end(tab, report, request):
    def play_again():
        end = clock(tab)
        tab.click("#play")
        assert tab.each("#play") == ["Pause"]
        assert clock(tab) < end / 2
        tab.click("#play")

    tab.open(request.getfixturevalue(report)[0])
    tab.drag(tab.point("#time", 0.5), tab.point("#time", 1.0))
    play_again()
    tab.click("#time", 0.999)
    tab.press("ArrowLeft", " ")
    tab.wait_for("document.getElementById('play').textContent === 'Play'")
    play_again()


@pytest.mark.parametrize("width", [1000, 1440])
def test_the_wheel_zooms_on_the_pointer(tab, heavy, width):
    enter_id(tab.open(heavy[0], width), 17)
    tab.press(*["ArrowRight"] * 16)
    tab.click("#follow")
    tab.press("-", "-", "ArrowLeft", "ArrowLeft", "ArrowLeft", "ArrowLeft")

    def label():
        """Where the selected vehicle has its id."""
        (place,) = tab.each("#maps canvas", "node.texts.filter(({text}) => text === '17')")[0]
        box = tab.boxes("#maps canvas")[0]
        return place["x"] / box["width"], place["y"] / box["height"]

    before, unzoomed = label(), pictures(tab)
    place = painted(tab, "#maps", colours.MARKED)[0]
    assert max(abs(share - 0.5) for share in place) > 0.15
    tab.page.mouse.move(*tab.point("#maps canvas", *place))
    tab.page.keyboard.down("Control")
    for _ in range(3):
        tab.page.mouse.wheel(0, -30)
    tab.page.keyboard.up("Control")
    tab.wait_for("location.hash.includes('zoom=2.8')")
    assert pictures(tab) != unzoomed
    assert label() == pytest.approx(before, abs=0.03)


def test_minus_in_the_field_zooms_out_and_the_arrows_go_on(page):
    page.click("#zoom-in")
    zoomed = pictures(page)
    page.click("#vehicle")
    page.press("-", "ArrowRight")
    assert (selected(page), clock(page)) == ("", 0.5)
    page.press("ArrowLeft")
    assert pictures(page) != zoomed


@pytest.mark.parametrize("width", [1000, 1440])
def test_the_list_stays_under_the_pointer(tab, three_policies, width):
    tab.open(three_policies[0], width)
    before = tab.boxes("#incidents li")[1]
    tab.page.mouse.click(before["x"] + 50, before["y"] + 20)
    assert (tab.each("#incidents button", "node.ariaCurrent")[1], tab.boxes("#incidents li")[1]) == ("true", before)


def test_tab_through_the_time_bar_does_not_scroll(page):
    page.point("#speed")
    scrolled = page.value("scrollY")
    page.page.locator("#back").evaluate("node => node.focus({preventScroll: true})")
    page.press(*["Tab"] * 6)
    assert (page.value("document.activeElement.id"), page.value("scrollY")) == ("reset", scrolled)
