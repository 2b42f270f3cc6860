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
