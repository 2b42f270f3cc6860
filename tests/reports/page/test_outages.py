import numpy as np

from cav_env import intersections_v1
from cav_env.render import colours
from tests.helpers import cli_json, listed
from tests.reports.page.reading import painted


def test_a_vehicle_has_a_dashed_ring_while_its_link_is_down(tab, tmp_path):
    (arrivals := tmp_path / "one.csv").write_text("time,origin,destination,speed\n0,EB,EB,15\n")
    options = ("--message-loss", 0.5, "--message-burst", 3)
    cli_json("run", "--arrivals", arrivals, "--policy", "full-throttle", *options, "--report", tmp_path / "page.html")
    env = intersections_v1.parallel_env(listed((0, "EB", "EB", 15)), message_loss=0.5, message_burst=3)
    env.reset(seed=0)
    down = [env.step({"vehicle_0": [1.0]})[4]["vehicle_0"]["link_down"] for _ in range(50)]
    for state in (0, 1):
        tab.open(tmp_path / "page.html", fragment=f"#time={0.5 * down.index(state) + 0.7}")
        assert bool(painted(tab, "#maps", colours.OUTAGE)[0]) == state
    assert tab.page.is_visible("#outages")


def test_an_incident_shows_both_vehicles_outages_and_the_card_says_so(tab, crowded):
    tab.open(crowded[0])
    halves = set()
    for place in range(1, 9):
        tab.click(f"#incidents li:nth-child({place}) button")
        links = ["link down" in line for line in tab.each("#selection > div:last-child .hint")]
        column = round(tab.each("#speed .cursor", "node.offsetLeft")[-1])
        # The shading is the one translucent brown, and a line may cross any single pixel of it.
        script = f"[...node.getContext('2d').getImageData({column}, 6, 1, 142).data]"
        rgba = np.reshape(tab.each("#speed canvas", script)[-1], (2, -1, 4))
        assert ((rgba[:, :, 0] > rgba[:, :, 2] + 20).mean(axis=1) > 0.5).tolist() == links, place
        halves.add(tuple(links))
    assert {(True, False), (False, True)} <= halves
