"""An environment's frames and its window."""

import functools
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from cav_env.render.snapshots import take_snapshot
from cav_env.sim.view import View
from cav_env.utils.errors import require_extra

if TYPE_CHECKING:
    from cav_env.render.window import Window


class Viewer:
    """The window shows the first world. Pillow and pygame are slow to import, so that waits for the first frame."""

    def __init__(self, view: View, mode: str | None) -> None:
        if mode == "human":
            require_extra("pygame", "video", 'render_mode="human"')
        self.marked: int | None = None  # a vehicle to point out
        self._view, self._mode = view, mode
        self._window: Window | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_window": None}

    def stepped(self) -> None:
        self.show(self._view.scenario.step_length)

    def show(self, duration: float = 0.0) -> None:
        """Play the last `duration` seconds in the window, if there is to be one."""
        if self._mode != "human":
            return
        frame_at = functools.partial(self._frame, 0)
        if self._window is None:
            from cav_env.render.window import Window

            self._window = Window("cav-env", frame_at(0.0))
        self._window.play(frame_at, duration)

    def render(self, worlds: int = 1) -> tuple[np.ndarray, ...] | None:
        """A frame for each of the first worlds, in the mode that returns frames."""
        if self._mode is None:
            warnings.warn("render() draws nothing unless the environment has a render_mode", stacklevel=2)
            return None
        self._view.require_reset()
        if self._mode != "rgb_array":
            self.show()
            return None
        return tuple(self._frame(world, 0.0) for world in range(worlds))

    def close(self) -> None:
        if self._window is not None:
            self._window.close()
            self._window = None

    def _frame(self, world: int, ago: float) -> np.ndarray:
        from cav_env.render.frames import draw_frame

        return draw_frame(self._view.scenario, take_snapshot(self._view, world, ago), self.marked)
