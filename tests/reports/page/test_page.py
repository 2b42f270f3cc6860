import re

import pytest

from cav_env.render import colours
from tests.helpers import cli_json
from tests.reports.page.reading import clock, painted, pictures

NAME = """</script><img src="missing.png"> <b>&amp; $data 'Straße' {x}"""


def on_the_road(result, time):
    return sum(row["entered"] <= time < row["exited"] for row in result["vehicles"])


def test_the_page_asks_for_nothing_else_and_shows_the_commands_figures(page, heavy):
    file, results = heavy
    assert {url for url in page.requests if not url.startswith("data:")} == {file.as_uri()}
    rows = page.each("#summary tbody tr", "[...node.cells].map(cell => cell.textContent)")
    for row, result in zip(rows, results, strict=True):
        assert row[0].startswith(result["policy"])
        assert row[1:4] == [f"{result['clean_share']:.1%}", f"{result['mean_cost']:.2f}", f"{result['mean_delay']:.2f}"]
    assert all(painted(page, "#maps", colours.LIGHTS[2])[:1])
    assert painted(page, "#maps", colours.LIGHTS[2])[1] is None


def test_dragging_the_slider_moves_every_view(page, heavy):
    signal = heavy[1][0]
    end = max(row["exited"] for row in signal["vehicles"])
    maps, cursors = [], []
    for start, share in ((0.01, 0.2), (0.2, 0.4)):
        page.drag(page.point("#time", start), page.point("#time", share))
        assert clock(page) == pytest.approx(share * end, abs=0.02 * end)
        time = page.each("#time", "node.valueAsNumber")[0]
        assert page.each("#maps .hint")[0] == f"{on_the_road(signal, time)} on the road"
        maps.append(pictures(page))
        cursors.append(page.each(".cursor", "node.offsetLeft"))
    assert all(before != after for before, after in zip(*maps, strict=True))
    assert [before < after for before, after in zip(*cursors, strict=True)] == [True] * 10


def test_keys_step_and_the_button_plays(page):
    for key in ("ArrowRight", "ArrowRight", "ArrowRight", "ArrowLeft"):
        page.press(key)
    assert clock(page) == 1.0
    page.click("#play")
    page.wait_for("document.getElementById('time').value > 1.1")
    page.press(" ")
    assert page.each("#play") == ["Play"]


def test_the_road_zooms_and_pans_and_its_view_can_be_reset(page):
    def light():
        return painted(page, "#maps", colours.LIGHTS[2])[0]

    whole = pictures(page)
    page.click("#zoom-in")
    assert all(before != after for before, after in zip(whole, pictures(page), strict=True))
    before = light()
    (x, y), width = page.point("#maps canvas"), page.boxes("#maps canvas")[0]["width"]
    page.drag((x, y), (x + 26, y))  # whole pixels, so that the lights' edges blend as before
    assert light() == pytest.approx([before[0] + 26 / width, before[1]], abs=0.002)
    page.click("#zoom-out")
    assert pictures(page) == whole
    page.click("#zoom-in")
    page.click("#reset")
    assert pictures(page) == whole


def test_an_incident_names_its_vehicles_and_jumps_to_them(page, heavy):
    crashed = {row["id"] for row in heavy[1][1]["vehicles"] if row["outcome"] == "crashed"}
    stories = page.each("#incidents .collision .story")
    assert {int(number) for story in stories for number in re.findall(r"ehicle (\d+)", story)} == crashed

    page.click("#incidents li:nth-child(9 of :has(.collision)) button")
    (text,) = page.each("#incidents [aria-current=true]", "node.innerText")
    assert re.search(r"[Cc]ell \d of junction [12]", text)
    assert clock(page) == float(re.search(r"([\d.]+) s", text)[1])
    assert page.each("#vehicle", "node.value") == [re.search(r"Vehicle (\d+)", text)[1]]
    assert painted(page, "#maps", colours.MARKED)[1] == pytest.approx([0.5, 0.5], abs=0.07)
    for chart in ("time-space", "speed", "acceleration", "occupancy"):
        assert painted(page, f"#{chart}", colours.MARKED)[1], chart
    page.press("Escape")
    assert not any(painted(page, "main", colours.MARKED))


def test_a_vehicle_can_be_chosen_by_number_on_the_road_and_in_the_table(page, heavy):
    vehicle = heavy[1][0]["vehicles"][17]
    page.click("#vehicle")
    for key in ("1", "7", "Enter"):
        page.press(key)
    assert clock(page) == pytest.approx(vehicle["entered"], abs=0.006)
    assert page.each("#journey") == [f"{vehicle['origin']} → {vehicle['destination']}"]
    assert page.each("#vehicles .selected td:first-child") == ["17"]
    assert all(painted(page, "#maps", colours.MARKED) + painted(page, "#speed", colours.MARKED))

    for _ in range(16):
        page.click("#forward")
    place = painted(page, "#maps", colours.MARKED)[0]
    page.click("#maps canvas", 0.02, 0.02)
    assert page.each("#vehicle", "node.value") == [""]
    page.click("#maps canvas", *place)
    assert page.each("#vehicle", "node.value") == ["17"]

    page.click("#vehicles tbody tr")
    worst = max(heavy[1][1]["vehicles"], key=lambda row: row["cost"])
    assert page.each("#vehicle", "node.value") == [str(worst["id"])]


def test_the_queue_outside_shows_above_capacity(tab, tmp_path):
    rows = "".join(f"0,{origin},{origin},15\n" * count for origin, count in (("EB", 12), ("SB2", 4)))
    (tmp_path / "rush.csv").write_text(f"time,origin,destination,speed\n{rows}")
    cli_json("run", "--arrivals", tmp_path / "rush.csv", "--report", tmp_path / "r.html", "--between", 2, 30)
    tab.open(tmp_path / "r.html")
    assert tab.each("#queue .hint") == ["longest: EB 11, SB2 3"]
    assert tab.each("#maps .hint") == ["4 on the road, 12 waiting outside"]
    assert tab.each("#summary td:last-child") == ["14"]
    assert all(painted(tab, "#queue", colours.COLLISION))
    assert tab.each("#incidents") == ["No collision, breach or gridlock."]


def test_users_names_stay_text(tab, tmp_path, monkeypatch):
    file_name = '<i>a&amp;"b".csv'
    (tmp_path / file_name).write_text("time,origin,destination,speed\n0,EB,EB,15\n1.2,NB1,NB1,15\n")
    (tmp_path / "s.toml").write_text(f"name = '''{NAME}'''\n[road]\njunctions = 5\n", "utf-8")
    monkeypatch.setattr("cav_env.scoring.runner.policy_name", lambda policy: NAME)
    files = ("--scenario", tmp_path / "s.toml", "--arrivals", tmp_path / file_name, "--report", tmp_path / "r.html")
    cli_json("run", "--policy", "full-throttle", *files)
    tab.open(tmp_path / "r.html")
    tab.click("#incidents button")
    assert tab.each("#scenario") == [f"{file_name} on {NAME}"]
    assert NAME in tab.value("document.title")
    named = "#summary td:first-child, figcaption b, #selection b, #incidents .top .hint, #vehicles th[colspan].first"
    assert set(tab.each(named)) == {NAME}
    assert tab.each("img, h1 i") == []
    assert tab.complaints == []


def test_a_shielded_page_has_full_throttle_beside_it_and_shows_the_corrections(tab, shielded):
    tab.open(shielded[0])
    assert tab.each("#summary td:first-child") == ["random (shield)", "full-throttle (shield)"]
    tab.click("#vehicles tbody tr")
    assert "the shield corrected vehicle" in tab.each("#acceleration .hint")[0]
