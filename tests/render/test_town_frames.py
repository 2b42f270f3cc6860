import math

import numpy as np
import pytest
from PIL import Image, ImageColor

from cav_env import Scenario, make_policy
from cav_env.intersections_v1 import parallel_env
from cav_env.render import colours
from cav_env.render.frames import Stage
from cav_env.render.network_map import NetworkMap
from cav_env.render.snapshots import Figure, Snapshot, take_snapshot
from cav_env.scenarios.named import NAMED_ROADS
from tests.helpers import cli_json
from tests.render.test_frames import pixels_of
from tests.reports.own_town import write_rush, write_town


def frame_of(stage, scenario, *figures, lights=None, marked=None):
    nobody = np.zeros(len(scenario.road.ends), int)
    return np.asarray(stage.draw(Snapshot(0.0, list(figures), nobody, lights), marked=marked))


@pytest.mark.parametrize("name", NAMED_ROADS)
def test_vehicles_show_on_the_roads_and_point_the_way_they_go(name):
    scenario = Scenario(name)
    stage, road = Stage(scenario), scenario.road
    assert stage.size[0] <= 1920
    assert stage.size[1] <= 1080
    empty = frame_of(stage, scenario)

    def body(path, position):
        frame = frame_of(stage, scenario, Figure(0, path, position, 0.0, False, False))
        return np.argwhere(np.abs(frame.astype(int) - empty).max(axis=2) > 90)

    path = int(road.path_lengths.argmax())
    for position in np.linspace(*road.on_map(path), 6)[1:-1]:
        pixels, later = body(path, position), body(path, position + 1.0)
        assert len(pixels) >= 20
        assert (empty[tuple(pixels.T)] != ImageColor.getrgb(colours.GROUND)).any(axis=1).mean() > 0.9
        long_axis, move = np.linalg.eigh(np.cov(pixels.T))[1][:, -1], later.mean(axis=0) - pixels.mean(axis=0)
        assert abs(long_axis @ move) > 0.9 * np.hypot(*move)


def test_a_map_is_to_scale_with_north_up(tmp_path):
    network_map = NetworkMap(Scenario(write_town(tmp_path)).road)
    west, junction, north = network_map.place(np.array([(800, 2000), (1000, 2000), (1000, 2100)]))
    assert (*(junction - west), *(north - junction)) == pytest.approx((200, 0, 0, -100))
    assert network_map.north == pytest.approx((0, -1))


def test_a_long_thin_map_is_turned_to_lie_across_and_is_not_mirrored(tmp_path):
    file, network = write_town(tmp_path), tmp_path / "own.net.xml"
    network.write_text(network.read_text("utf-8").replace("1000,2100,5", "1000,4000,5"), "utf-8")
    network_map = NetworkMap(Scenario(file).road)
    assert network_map.width > 2000 > 3 * network_map.height
    junction, east, north = network_map.place(np.array([(1000, 2000), (1001, 2000), (1000, 2001)]))
    assert north - junction == pytest.approx(network_map.north)
    assert east - junction == pytest.approx((-network_map.north[1], network_map.north[0]))


def test_off_the_map_only_a_wreck_and_the_marked_vehicle_show(tmp_path):
    scenario = Scenario(write_town(tmp_path))
    stage, approaching = Stage(scenario), Figure(0, 0, 30.0, 8.0, True, False)
    assert (frame_of(stage, scenario, approaching) == frame_of(stage, scenario)).all()
    for colour, frame in (
        (colours.COLLISION, frame_of(stage, scenario, approaching._replace(crashed=True))),
        (colours.MARKED, frame_of(stage, scenario, approaching, marked=0)),
    ):
        row, column = pixels_of(frame, colour).mean(axis=0)
        assert abs(row - stage.size[1] / 2) < 3
        assert column < 0.05 * stage.size[0]


def test_each_connection_with_a_signal_has_its_own_share_of_its_stop_line():
    scenario = Scenario("crossing")
    streets, network_map, stage = scenario.road.street_map, NetworkMap(scenario.road), Stage(scenario)
    controlled = [each for each in streets.connections if each.signal >= 0]
    for connection, light in zip(controlled, network_map.lights, strict=True):
        shape = streets.lanes[connection.from_lane].shape
        (ahead_x, ahead_y), end = np.diff(network_map.place(shape[-2:]), axis=0)[0], network_map.place(shape[-1])
        aside = np.mean(light.points, axis=0) - end
        assert aside @ (ahead_y, -ahead_x) / math.hypot(ahead_x, ahead_y) == pytest.approx(connection.turn, abs=0.1)
    lights = np.arange(len(controlled)) % 3
    assert all(len(pixels_of(frame_of(stage, scenario, lights=lights), colour)) for colour in colours.LIGHTS)


def test_the_queue_at_an_origin_counts_those_held_on_the_approach(tmp_path):
    env = parallel_env(write_rush(tmp_path, 12), render_mode="rgb_array")
    expert, (observations, _) = make_policy("expert", env), env.reset(seed=0)
    assert not len(pixels_of(env.render(), colours.COLLISION))
    for _ in range(26):
        observations = env.step(expert(observations))[0]
    snapshot = take_snapshot(env.view, 0)
    on_the_map = sum(figure.position >= env.scenario.road.on_map(0)[0] for figure in snapshot.figures)
    assert 0 < on_the_map < len(snapshot.figures) < 12
    assert snapshot.waiting.tolist() == [12 - on_the_map]
    frame = env.render()
    assert pixels_of(frame, colours.COLLISION)[:, 0].min() > 0.85 * len(frame)


def test_a_video_of_a_network_marks_its_collision(tmp_path):
    file = tmp_path / "v.gif"
    cli_json(
        "run", "--scenario", write_town(tmp_path), "--policy", "full-throttle", "--video", file, "--between", 20, 24
    )
    with Image.open(file) as video:
        assert not len(pixels_of(video.convert("RGB"), colours.COLLISION))
        video.seek(video.n_frames - 1)
        middle = pixels_of(video.convert("RGB"), colours.COLLISION).mean(axis=0)
        assert middle == pytest.approx((video.height / 2, video.width / 2), abs=15)
