import io

import numpy as np
import pytest
from PIL import Image

from cav_env.reports.paper import figures
from cav_env.reports.paper.exhibit import Comparison, Exhibit
from cav_env.reports.paper.reproduction import QUICK, files

TEXT = "toll_$2_$5 <b>&amp;"
EDGES, SHARES = np.arange(4.0), {"expert": np.array([50, 30, 20]), "signal": np.array([20, 30, 50])}


def test_overlapping_histograms_make_no_third_colour():
    for png in figures.histogram(EDGES, SHARES, "travel time, s"):
        image = Image.open(io.BytesIO(png)).convert("RGB")
        area = image.width * image.height
        common = {colour for count, colour in image.getcolors(area) if count > area / 100}
        assert common - {(0, 0, 0), (255, 255, 255)} == {(0x00, 0x72, 0xB2), (0xD5, 0x5E, 0x00)}


@pytest.mark.parametrize("text", [TEXT, r"$\nonsense$"])
def test_no_text_in_a_figure_is_parsed_as_mathtext(monkeypatch, text):
    monkeypatch.setattr("matplotlib.mathtext.MathTextParser.parse", lambda *given, **more: pytest.fail(given[1]))
    values = [Comparison("", "", 1.0, ours, ours / 2, ours * 2) for ours in (1.0, 1000.0)]
    figures.histogram(EDGES, SHARES, text)
    figures.scheduler_curves([1, 2], {"centralised": (values, values)}, text)
    figures.speed_bands({text: {"expert": np.arange(8.0).reshape(2, 4)}})


def test_an_exhibits_text_stays_text(tab, tmp_path):
    exhibit = Exhibit("table1", TEXT, TEXT, [Comparison(TEXT, TEXT, 1.0, 2.0)])
    (tmp_path / "index.html").write_bytes(files([exhibit], QUICK, 0)["index.html"])
    tab.open(tmp_path / "index.html")
    assert tab.each("nav a, section h2, .files + p, tbody th, td:first-child") == [TEXT] * 5
