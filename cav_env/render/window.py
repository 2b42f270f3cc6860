"""A window that plays steps at real speed."""

import os
import time
import warnings
from collections.abc import Callable

import numpy as np

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
os.environ.setdefault("SDL_NO_SIGNAL_HANDLERS", "1")  # or SIGTERM would only close the window

import pygame

_FRAME_TIME = 1 / 30  # s
_SHARE_OF_SCREEN = 0.9


class Window:
    """Once its user has closed it, it draws nothing and takes no time."""

    def __init__(self, title: str, first_frame: np.ndarray) -> None:
        pygame.display.init()
        if pygame.display.get_driver() in ("dummy", "offscreen") and "SDL_VIDEODRIVER" not in os.environ:
            warnings.warn('there is no display for render_mode="human"; use "rgb_array"', stacklevel=2)
        size = np.array(first_frame.shape[1::-1])
        fit = min(1.0, *(_SHARE_OF_SCREEN * np.array(pygame.display.get_desktop_sizes()[0]) / size))
        self._window: pygame.Window | None = pygame.Window(title, (size * fit).astype(int).tolist(), resizable=True)
        self._shown_at = time.monotonic()

    def play(self, frame_at: Callable[[float], np.ndarray], duration: float) -> None:
        """Show the last `duration` seconds. `frame_at` takes how long before their end a frame is."""
        # A short wait for the policy is made up for; after a long one, the step is still played.
        end = max(self._shown_at + duration, time.monotonic() + 0.8 * duration)
        while self._is_open():
            began = time.monotonic()
            if end - began < _FRAME_TIME:
                time.sleep(max(end - began, 0.0))
                self._show(frame_at(0.0))
                break
            self._show(frame_at(min(end - began, duration)))
            time.sleep(max(began + _FRAME_TIME - time.monotonic(), 0.0))
        self._shown_at = end

    def close(self) -> None:
        if self._window is not None and pygame.display.get_init():
            self._window.destroy()
        self._window = None

    def _is_open(self) -> bool:
        if self._window is not None:
            for event in pygame.event.get():
                if event.type == pygame.WINDOWCLOSE and event.window is self._window:
                    self.close()
                elif event.type == pygame.WINDOWCLOSE and event.window is not None:
                    pygame.event.post(event)  # another environment's
        return self._window is not None

    def _show(self, frame: np.ndarray) -> None:
        assert self._window is not None
        picture, screen = pygame.image.frombuffer(frame.data, frame.shape[1::-1], "RGB"), self._window.get_surface()
        place = picture.get_rect().fit(screen.get_rect())
        screen.fill(frame[0, 0].tolist())
        screen.blit(picture if place.size == picture.size else pygame.transform.smoothscale(picture, place.size), place)
        self._window.flip()
