import numpy as np
import pytest

import cav_env
from cav_env.render import colours
from tests.helpers import cli_json
from tests.reports.page.reading import painted, pixels


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mixed")
    (folder / "town.toml").write_text('base = "crossing"\n[demand]\nvehicles = 30\n')
    arguments = ("--scenario", folder / "town.toml", "--policy", "full-throttle", "signal-typical")
    scored = cav_env.evaluate("full-throttle", folder / "town.toml", 10, seed=0, automated_share=0.5)
    arguments += ("--episode", max(scored.episodes, key=lambda row: row["forced_brakings"])["episode"])
    results = cli_json("run", *arguments, "--automated-share", 0.5, "--report", folder / "report.html")["results"]
    return folder / "report.html", results


def test_the_page_tells_humans_apart_and_lists_forced_brakings(tab, mixed):
    file, (reckless, _) = mixed
    tab.open(file)
    assert [text.strip() for text in tab.each(".mixed-only")] == ["automated", "human driver"]
    rows = {int(row[0]): row for row in tab.each("#vehicles tbody tr", "[...node.cells].map(c => c.textContent)")}
    drivers = {id: [text for text in row if text in ("automated", "human")] for id, row in rows.items()}
    assert drivers == {id: ["automated" if reckless["vehicles"][id]["automated"] else "human", "human"] for id in rows}
    assert sum("forced braking" in "".join(row) for row in rows.values()) == reckless["forced_brakings"] > 0
    tab.page.select_option("#kind", "forced_braking")
    assert tab.each("#incidents .kind") == ["Forced braking"] * reckless["forced_brakings"]
    assert tab.faint_texts() == []


def test_a_networks_lights_show_on_the_map_and_along_the_route(tab, mixed):
    tab.open(mixed[0], fragment="#time=20")
    green = colours.LIGHTS[0]
    assert [bool(place) for place in painted(tab, "#maps", green)] == [False, True]
    lit = np.any([pixels(tab, "#time-space", colour, panel=1) for colour in colours.LIGHTS], axis=0)
    assert lit.mean(axis=1).max() > 0.5


def test_a_scenarios_own_lights_show_whoever_drives(tab, tmp_path):
    arguments = ("--scenario", "all-paths-15", "--policy", "human", "--lights")
    cli_json("run", *arguments, "--report", tmp_path / "report.html")
    tab.open(tmp_path / "report.html", fragment="#time=20")
    assert all(painted(tab, "#maps", colours.LIGHTS[2]))
    assert tab.each(".lights", "node.checkVisibility()")[0]
