"""An environment's frames and its window."""

import functools
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from cav_env.render.snapshots import take_snapshot
from cav_env.sim.simulator import Simulator
from cav_env.utils.errors import require_extra

if TYPE_CHECKING:
    from cav_env.render.window import Window


class Viewer:
    """The window shows the first world. Pillow and pygame are slow to import, so that waits for the first frame."""

    def __init__(self, simulator: Simulator, mode: str | None) -> None:
        if mode == "human":
            require_extra("pygame", "video", 'render_mode="human"')
        self.marked: int | None = None  # a vehicle to point out
        self.signals: Any = None  # the driver of the signal policy, while one drives
        self._simulator, self._mode = simulator, mode
        self._signals_asked = False
        self._window: Window | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_window": None}

    def notice(self, driver: object) -> None:
        """Be told of a policy's driver when it is made or asked. Its lights show until a step is taken without it."""
        if hasattr(driver, "lights"):
            self.signals, self._signals_asked = driver, True

    def stepped(self) -> None:
        if not self._signals_asked:
            self.signals = None
        self._signals_asked = False
        self.show(self._simulator.scenario.step_length)

    def show(self, duration: float = 0.0) -> None:
        """Play the last `duration` seconds in the window, if there is to be one."""
        if self._mode != "human":
            return
        frame_at = functools.partial(self._frame, 0, self._lights())
        if self._window is None:
            from cav_env.render.window import Window

            self._window = Window("cav-env", frame_at(0.0))
        self._window.play(frame_at, duration)

    def render(self, worlds: int = 1) -> tuple[np.ndarray, ...] | None:
        """A frame for each of the first worlds, in the mode that returns frames."""
        if self._mode is None:
            warnings.warn("render() draws nothing unless the environment has a render_mode", stacklevel=2)
        if self._mode != "rgb_array":
            self.show()
            return None
        lights = self._lights()
        return tuple(self._frame(world, lights, 0.0) for world in range(worlds))

    def close(self) -> None:
        if self._window is not None:
            self._window.close()
            self._window = None

    def _lights(self) -> np.ndarray | None:
        return None if self.signals is None else self.signals.lights()

    def _frame(self, world: int, lights: np.ndarray | None, ago: float) -> np.ndarray:
        from cav_env.render.frames import draw_frame

        snapshot = take_snapshot(self._simulator, world, None if lights is None else lights[world], ago)
        return draw_frame(self._simulator.scenario, snapshot, self.marked)
