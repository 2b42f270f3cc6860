import csv

import numpy as np
import pytest
from PIL import Image

import cav_env
from cav_env.scoring.statistics import Tally, central_95
from tests.helpers import cli_json
from tests.reports.tab import WIDTHS


@pytest.fixture(scope="module")
def reproduced(tmp_path_factory):
    out = tmp_path_factory.mktemp("reproduce") / "out"
    return out, cli_json("reproduce", "--quick", "--jobs", 2, "--out", out)


def test_reproduce_writes_every_table_and_figure_from_what_evaluate_measures(reproduced):
    out, result = reproduced
    written = {file.name for file in out.iterdir()}
    assert written == set(result["files"])
    assert written >= {"index.html", "table1.csv", "table2.csv", "table3.csv"}
    for number in range(3, 8):
        assert f"figure{number}.csv" in written
        assert np.asarray(Image.open(out / f"figure{number}.png")).std() > 10

    page = (out / "index.html").read_text()
    rows = list(csv.DictReader((out / "table1.csv").read_text().splitlines()))
    for row in rows[:15]:
        policy, volume = row["quantity"].split(":")[0], row["setting"].split()[0]
        ours = cav_env.evaluate(policy, f"four-paths-{volume}", episodes=50).to_dict()["mean_travel_time"]
        assert float(row["ci_low"]) < float(row["ours"]) == pytest.approx(ours)
        assert f"<td>{float(row['paper']):g}</td><td>{ours:.2f}</td>" in page
        if policy == "expert":
            assert 2.5 < float(row["paper_percentile"]) < 97.5
        assert float(row["difference_percent"]) == pytest.approx(100 * (ours / float(row["paper"]) - 1))

    command = ("schedule", "--scheduler", "fifo", "--scenario", "all-paths-30", "--seed", result["seed"], "--episode")
    by_episode = [cli_json(*command, episode)["mean_travel_time"] for episode in range(5)]
    figure = {(row["quantity"], row["setting"]): row["ours"] for row in result["results"]["figure4"]}
    assert figure["fifo: travel time, s", "30 vehicles"] == pytest.approx(np.mean(by_episode))


def test_the_page_has_contents_links_its_files_explains_its_terms_and_fits_any_width(tab, reproduced):
    # One test, since each process that runs any of it must first reproduce the paper.
    out = reproduced[0]
    tab.open(out / "index.html")
    assert tab.each("nav a") == tab.each("section h2")
    assert len(tab.each("nav a")) == 8
    tab.click("nav a[href='#figure6']")
    assert tab.boxes("#figure6 h2")[0]["top"] == pytest.approx(0, abs=50)
    linked = tab.each("a:not([href^='#'])", "node.getAttribute('href')")
    assert sorted(linked) == sorted(file.name for file in out.iterdir() if file.name != "index.html")

    assert "decrease in travel time from signal to expert, %" in tab.each("#table1 tbody th")
    assert "decrease" in tab.each("#table1 dt")
    assert "fifo" in tab.each("#figure4 dt")
    assert tab.each("#figure6 dt") == ["v_min (5 m/s)"]
    assert set(tab.each("thead th")) - set(tab.each("dt")) == {"setting", "paper", "ours"}

    for width in WIDTHS:
        tab.open(out / "index.html", width)
        assert not tab.scrolls_sideways()
        assert set(tab.each("td", "node.scrollWidth <= node.clientWidth")) == {True}
        assert tab.faint_texts() == []
        # A row of panels shrunk to a phone could not be read.
        assert tab.each("#figure4 img, #figure6 img", "node.height > node.width") == [width == 390] * 2


def test_the_confidence_interval_is_that_of_episodes_not_vehicles():
    means = np.random.default_rng(0).normal(40, 2, 400)
    tally = Tally.of([np.full(30, mean) for mean in means])
    error = 1.96 * means.std() / 20
    assert central_95(tally.resampled_means()) == pytest.approx((means.mean() - error, means.mean() + error), abs=0.02)
    assert tally.resampled_means(5).std() == pytest.approx(means.std() / 5**0.5, rel=0.05)
