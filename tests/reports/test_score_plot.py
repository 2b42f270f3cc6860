from xml.etree import ElementTree

import numpy as np
import pytest

from cav_env.reports.option_curves import option_curves
from cav_env.reports.score_plot import save_score_plot, score_plot
from tests.helpers import SAMPLE, cli


def result(policy, delay, share=1.0, **changes):
    figures = {"mean_cost": delay, "mean_delay": delay, "throughput": 10 * delay, "mean_fuel_ml": 100 - delay}
    heading = {"policy": policy, "scenario": "urban", "episodes": 5, "seed": 0, "rules": "standard", "options": {}}
    heading |= {"automated_share": share, "expert_automated_share": share, "clean_share": 1.0, "privileged": False}
    heading |= {"lights": False}
    intervals = {key: [value - 1, value + 2] for key, value in figures.items()}
    return heading | figures | {"intervals": intervals} | changes


def drawn(axes):
    """The lines that have points, and whether those are hollow."""
    return [(line.get_xydata().tolist(), line.get_mfc() == "white") for line in axes.lines if len(line.get_xdata())]


def texts_in(file):
    return [node.text for node in ElementTree.parse(file).iter("{http://www.w3.org/2000/svg}text")]


def test_against_the_share_a_policy_is_a_curve_in_its_band_and_a_signal_a_level():
    results = [result("expert", 9, 0), result("expert", 4, 0.5, clean_share=0.9), result("signal", 7, lights=True)]
    delay, throughput, fuel = score_plot(results, "automated_share").axes
    assert drawn(delay) == [([[0, 9], [0.5, 4]], False), ([[0.5, 4]], True), ([[0, 7], [1, 7]], False)]
    assert (drawn(throughput)[0][0], drawn(fuel)[0][0]) == ([[0, 90], [0.5, 40]], [[0, 91], [0.5, 96]])
    assert set(map(tuple, delay.collections[0].get_paths()[0].vertices)) == {(0, 8), (0, 11), (0.5, 3), (0.5, 6)}


def test_against_fuel_policies_that_differ_in_one_option_are_joined_in_its_order():
    results = [result("expert:margin=10", 5), result("fifo", 8), result("expert:margin=2", 3), result("expert", 1)]
    (axes,) = score_plot(results, None).axes
    assert drawn(axes) == [([[99, 1], [97, 3], [95, 5]], False), ([[92, 8]], False)]
    assert [text.get_text() for text in axes.texts] == ["0", "2", "10"]
    np.testing.assert_equal(axes.collections[0].get_segments()[0], [[98, 1], [101, 1]])


def test_policies_that_differ_in_more_are_not_joined():
    policies = ["a:x=1,y=1", "a:x=2,y=2", "b:x=1,y=1", "b:y=1,x=0", "c:x=3,y=1"]
    curves = [(curve.name, list(curve.points.values())) for curve in option_curves(policies)]
    assert curves == [("a:x=1,y=1", [""]), ("a:x=2,y=2", [""]), ("b:y=1,x=…", ["0", "1"]), ("c:x=3,y=1", [""])]


@pytest.mark.parametrize("setting", [None, "automated_share"])
def test_names_stay_text_and_figures_may_be_missing(setting, tmp_path):
    missing = {"mean_delay": None, "intervals": dict.fromkeys(("mean_delay", "throughput", "mean_fuel_ml"))}
    results = [result(name, 1, scenario="$\\bad$\0", **missing) for name in ("_$\\oops$ <b>&", "signal")]
    save_score_plot(tmp_path / "a.svg", results, setting)
    assert {"_$\\oops$ <b>&", "$\\bad$ ", "signal"} <= set(texts_in(tmp_path / "a.svg"))


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_the_name_chooses_the_format(name, start, tmp_path):
    save_score_plot(tmp_path / name, [result("expert", 1)], None)
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("shares", "label"), [((0, 1), "automated share"), ((0.5,), "urban.toml, automated share 0.5")]
)
def test_the_command_plots_against_the_setting_with_several_values(shares, label, tmp_path):
    scenario, file = tmp_path / "urban.toml", tmp_path / "a.svg"
    scenario.write_text('base = "urban"\n[demand]\nvehicles = 5\n')
    command = ("--scenario", scenario, "--policy", "expert", "--episodes", 2, "--automated-share", *shares)
    assert cli("evaluate", *command, "--plot", file)[0] == 0
    assert label in texts_in(file)
    assert ("throughput, veh/s" in texts_in(file)) == (len(shares) > 1)


def test_a_plot_never_replaces_an_input(tmp_path):
    (arrivals := tmp_path / "arrivals.csv").write_bytes(SAMPLE.read_bytes())
    (link := tmp_path / "a.png").symlink_to(arrivals)
    status, _, err = cli("evaluate", "--arrivals", arrivals, "--episodes", 1, "--plot", link)
    assert (status, "it is also an input" in err, arrivals.read_bytes()) == (2, True, SAMPLE.read_bytes())
