"""A policy whose worker is killed in mid-episode, once for each time that a test leaves a file called `fatal`."""

import os
import signal
from pathlib import Path

import numpy as np


def act(rows):
    if len(rows) > 60:
        try:
            Path("fatal").unlink()
        except FileNotFoundError:
            pass
        else:
            os.kill(os.getpid(), signal.SIGKILL)
    return np.cos(50.0 * rows[:, 1:2]) + 0.5


def contents(folder):
    return {file.name: file.read_bytes() for file in Path(folder).iterdir()}
