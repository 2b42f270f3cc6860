import importlib.util
import pickle
import types

import gymnasium
import imageio.v3 as imageio
import numpy as np
import pygame
import pytest

import cav_env
from cav_env import intersections_v1
from cav_env.render import window
from cav_env.render.snapshots import take_snapshot
from tests.helpers import listed

ID = "cav_env/Intersections-v1"
ALONE = listed((0, "EB", "EB", 15))


@pytest.fixture
def screen(monkeypatch):
    """What the window showed and when, by a clock that moves only in sleep."""
    seen = types.SimpleNamespace(now=0.0, frames=[])
    clock = types.SimpleNamespace(monotonic=lambda: seen.now, sleep=lambda s: setattr(seen, "now", seen.now + s))
    show = window.Window._show

    def spy(self, frame):
        show(self, frame)
        seen.frames.append(pygame.surfarray.array3d(self._window.get_surface()).swapaxes(0, 1))

    monkeypatch.setattr(window, "time", clock)
    monkeypatch.setattr(window.Window, "_show", spy)
    monkeypatch.setattr(pygame.display, "get_desktop_sizes", lambda: [(1920, 1080)])
    return seen


@pytest.mark.parametrize(
    ("make", "action"),
    [
        (intersections_v1.parallel_env, {"vehicle_0": np.ones(1)}),
        (intersections_v1.env, np.ones(1)),
        (intersections_v1.vector_env, np.ones((1, 1, 1))),
        (lambda **options: intersections_v1.sb3_env(num_envs=1, **options), np.ones((1, 1))),
        (lambda **options: gymnasium.make(ID, **options), np.ones(1, np.float32)),
    ],
)
def test_every_environment_plays_a_step_smoothly_at_real_speed(make, action, screen):
    env, twin = (make(scenario=ALONE, render_mode=mode) for mode in ("human", "rgb_array"))
    for each in (env, twin):
        each.reset()
        each.step(action)
    assert screen.now == pytest.approx(0.5)
    assert len({frame[40:].tobytes() for frame in screen.frames}) >= 8
    np.testing.assert_array_equal(screen.frames[-1], np.squeeze(twin.render()))
    assert env.render() is None
    viewer = (getattr(env, "_core", None) or env.unwrapped._core).viewer
    assert viewer._window is not None
    env.close()
    assert viewer._window is None


def test_closing_one_window_lets_its_episode_go_on_unseen(screen):
    env, other = (intersections_v1.parallel_env(ALONE, render_mode="human") for _ in range(2))
    env.reset()
    other.reset()
    pygame.event.post(pygame.event.Event(pygame.WINDOWCLOSE, window=env._core.viewer._window._window))
    other.step({"vehicle_0": [0.0]})
    assert screen.now == pytest.approx(0.5)
    shown = len(screen.frames)
    env.step({"vehicle_0": [0.0]})
    assert (screen.now, len(screen.frames)) == (pytest.approx(0.5), shown)
    pickle.loads(pickle.dumps(other)).step({"vehicle_0": [0.0]})
    assert len(screen.frames) > shown


def test_going_back_a_whole_step_gives_the_picture_before_it():
    env = intersections_v1.parallel_env("heavy")
    policy, (observations, _) = cav_env.make_policy("random", env), env.reset(seed=0)
    while env.agents:
        before = [figure[:4] for figure in take_snapshot(env.view, 0).figures if not figure.crashed]
        observations = env.step(policy(observations))[0]
        rewound = take_snapshot(env.view, 0, ago=0.5).figures
        np.testing.assert_allclose([figure[:4] for figure in rewound], before, atol=1e-9)
        assert not any(figure.crashed for figure in rewound)


def test_a_window_without_pygame_says_what_to_install(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(ImportError, match=r"needs pygame.*\[video\]"):
        intersections_v1.parallel_env(render_mode="human")


def test_gymnasiums_recorder_writes_a_video_at_real_speed(tmp_path):
    env = gymnasium.make(ID, scenario=ALONE, render_mode="rgb_array", max_cycles=9)
    env = gymnasium.wrappers.RecordVideo(env, tmp_path / "videos")
    env.reset(seed=0)
    while not env.step(np.ones(1, np.float32))[3]:
        pass
    env.close()
    (file,) = (tmp_path / "videos").iterdir()
    assert {key: imageio.immeta(file)[key] for key in ("duration", "size")} == {"duration": 5.0, "size": (1008, 688)}
