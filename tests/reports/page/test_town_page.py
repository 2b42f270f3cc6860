import pytest

from cav_env.render import colours
from tests.helpers import cli_json
from tests.reports.own_town import EAST_IN, NAMES, write_rush, write_town
from tests.reports.page.conftest import report
from tests.reports.page.reading import enter_id, painted, pictures, selected, texts
from tests.reports.tab import WIDTHS


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    scenario = write_town(tmp_path_factory.mktemp("town"))
    return report(tmp_path_factory, "--scenario", scenario, "--policy", "expert", "full-throttle")[0]


def test_names_from_the_files_stay_text_and_select_their_vehicles(tab, town):
    tab.open(town)
    assert set(tab.each("#vehicles tbody td:nth-child(2)")) == set(NAMES)
    assert f"{EAST_IN} → east (1 vehicle)" in tab.each("#route option")
    assert f"{EAST_IN}_0: 2 vehicles" in texts(tab, "#occupancy")
    enter_id(tab, NAMES[3])
    assert (selected(tab), tab.each("#journey")) == ("3", [f"{NAMES[3]}: south → north"])
    enter_id(tab, NAMES[0])
    assert tab.each("#journey") == [f"{NAMES[0]}: {EAST_IN} → east"]
    assert tab.each("img, td b, #journey b, #incidents .place b") == []


def test_a_collision_is_shown_where_it_was_in_every_view(tab, town):
    tab.open(town, fragment="#time=23.9")
    assert painted(tab, "#maps", colours.COLLISION) == [None, pytest.approx([0.5, 0.5], abs=0.03)]
    tab.click("#incidents .collision")
    assert painted(tab, "#maps", colours.MARKED)[1] == pytest.approx([0.5, 0.5], abs=0.07)
    for chart in ("time-space", "speed", "acceleration", "occupancy"):
        assert painted(tab, f"#{chart}", colours.MARKED)[1], chart
    # The other vehicle only crosses the route.
    assert all(painted(tab, "#time-space", colours.PARTNER))


def test_the_map_zooms_and_pans_and_its_ruler_follows(tab, town):
    tab.open(town)
    whole, junction = pictures(tab), painted(tab, "#maps", colours.JUNCTION)[0]
    assert junction == pytest.approx([0.5, 0.5], abs=0.01)
    assert "20 m" in texts(tab, "#maps")
    tab.press("+", "+", "+")
    assert "10 m" in texts(tab, "#maps")
    (x, y), width = tab.point("#maps canvas"), tab.boxes("#maps canvas")[0]["width"]
    tab.drag((x, y), (x + 60, y))
    assert painted(tab, "#maps", colours.JUNCTION) == [pytest.approx([0.5 + 60 / width, 0.5], abs=0.01)] * 2
    tab.press("Escape")
    assert pictures(tab) == whole


def test_those_held_off_the_map_are_counted_at_their_origin(tab, tmp_path):
    cli_json(
        "run", "--scenario", write_rush(tmp_path, 12), "--report", tmp_path / "r.html", "--fcd", tmp_path / "f.xml"
    )
    tab.open(tmp_path / "r.html", fragment="#time=3")
    assert tab.each("#maps .hint") == ["0 on the road"]
    tab.open(tmp_path / "r.html", fragment="#time=13")
    # The episode begins 8 s before the files' first departure.
    step = (tmp_path / "f.xml").read_text().partition('time="57605.0"')[2].partition("</timestep>")[0]
    on_the_map = step.count("<vehicle")
    assert tab.each("#maps .hint") == [f"{on_the_map} on the road, {12 - on_the_map} waiting outside"]
    assert f"+{12 - on_the_map}" in texts(tab, "#maps")


def test_a_road_without_a_junction_has_no_chart_of_one(tab, tmp_path):
    cli_json("run", "--scenario", write_town(tmp_path, [(0, "north", "north")], ["a"]), "--report", tmp_path / "r.html")
    tab.open(tmp_path / "r.html")
    enter_id(tab, "a")
    assert all(painted(tab, "#maps", colours.MARKED))
    assert not tab.page.locator("#occupancy").is_visible()


@pytest.mark.parametrize("width", WIDTHS)
def test_it_is_legible_at_any_width(tab, town, width):
    tab.open(town, width, "#incident=0&vehicle=0")
    assert not tab.scrolls_sideways()
    assert tab.faint_texts() == []
