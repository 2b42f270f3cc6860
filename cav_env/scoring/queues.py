"""The queues outside the entries, where vehicles wait when demand is above capacity."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cav_env.world.limits import TIME_TOLERANCE


def queue_figures(episodes: Sequence[np.ndarray]) -> dict[str, Any]:
    """From each episode's `Trip` records: the most vehicles outside one entry at once, and the longest wait there."""
    queue, wait = 0, 0.0
    for trips in episodes:
        waits = np.where(np.isnan(trips["entered"]), trips["delay"], trips["entered"] - trips["due"])
        waited = waits > 2.0 * TIME_TOLERANCE  # one that never entered has waited for the whole of its delay
        due, waits, origins = trips["due"][waited], waits[waited], trips["origin"][waited]
        wait = max(wait, float(waits.max(initial=0.0)))
        for origin in np.unique(origins):
            queue = max(queue, most_at_once(due[origins == origin], (due + waits)[origins == origin]))
    return {"longest_queue": queue, "longest_wait": wait}


def most_at_once(starts: np.ndarray, ends: np.ndarray) -> int:
    """Return the most of these periods that overlap."""
    gone = np.searchsorted(np.sort(ends), np.sort(starts) + TIME_TOLERANCE)
    return int((np.arange(1, len(starts) + 1) - gone).max())
