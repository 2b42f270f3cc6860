"""The page on a phone, under fingers."""

import pytest

from cav_env.render import colours
from tests.reports.page.reading import painted, selected
from tests.reports.tab import Tab


@pytest.fixture(params=["heavy", "numbered"])
def phone(open_tab, request):
    context = open_tab.page.context.browser.new_context(has_touch=True, is_mobile=True)
    tab = Tab(context).open(request.getfixturevalue(request.param)[0], 390)
    tab.page.set_viewport_size({"width": 390, "height": 700})
    yield tab
    context.close()
    assert tab.complaints == []


def swipe(tab, *fingers):
    """Move each finger from one point to another, and lift them one by one."""
    session = tab.page.context.new_cdp_session(tab.page)
    for step in range(5):
        points = [
            {"id": number, "x": x0 + (x1 - x0) * step / 4, "y": y0 + (y1 - y0) * step / 4}
            for number, ((x0, y0), (x1, y1)) in enumerate(fingers)
        ]
        session.send("Input.dispatchTouchEvent", {"type": "touchMove" if step else "touchStart", "touchPoints": points})
    for point in points:
        session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": [point]})


def view(tab):
    address = dict(part.split("=") for part in tab.value("location.hash")[1:].split("&"))
    return float(address["zoom"]), list(map(float, address["centre"].split(",")))


def test_a_pinch_zooms_in_place_and_a_drag_moves_the_map_and_not_the_page(phone):
    phone.page.select_option("#junction", index=1)
    x, y = phone.point("#maps canvas")
    swipe(phone, ((x, y), (x + 20, y)))
    (zoom, centre), scrolled = view(phone), phone.value("scrollY")
    swipe(phone, ((x - 40, y), (x - 80, y)), ((x + 40, y), (x + 80, y)))
    assert view(phone) == (pytest.approx(2 * zoom), pytest.approx(centre, abs=0.5))
    swipe(phone, ((x, y), (x, y - 80)))
    east, south = view(phone)[1]
    assert (east, south > centre[1] + 5, phone.value("scrollY")) == (pytest.approx(centre[0], abs=0.5), True, scrolled)


def test_a_tapped_incident_comes_into_sight_and_a_tap_picks_its_other_vehicle(phone):
    phone.page.locator("#incidents .collision").first.tap()
    box, first = phone.boxes("#maps canvas")[1], selected(phone)
    assert phone.boxes("nav")[0]["bottom"] <= box["top"] < box["bottom"] <= 701
    phone.press("ArrowLeft", "ArrowLeft", "ArrowLeft")
    x, y = phone.point("#maps figure:nth-child(2) canvas", *painted(phone, "#maps", colours.PARTNER)[1])
    phone.page.touchscreen.tap(x, y)
    assert phone.each("#selection .partner") == [f"Vehicle {first}: "] * 2
    assert phone.each("#tip", "node.hidden") == [True]
    swipe(phone, ((x - 40, y), (x - 60, y)), ((x + 40, y), (x + 90, y)))
    assert phone.each("#follow", "node.ariaPressed") == ["true"]
