"""A summary is split by the kind of driver, and by the type of vehicle."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cav_env.world.path_table import Road

KINDS = ("automated", "human")


def with_splits(
    summary_of: Callable[..., dict[str, Any]], episodes: Sequence[np.ndarray], road: Road
) -> dict[str, Any]:
    """Return the summary of all vehicles, with that of each kind, and under `types` that of each type's name.

    A part that has no vehicles is None.
    """
    whole = summary_of(*episodes)

    def part(chosen: list[np.ndarray]) -> dict[str, Any] | None:
        if all(each.all() for each in chosen):
            return dict(whole)
        if not any(each.any() for each in chosen):
            return None
        return summary_of(*(trips[each] for trips, each in zip(episodes, chosen, strict=True)))

    kinds = {kind: part([trips["human"] == (kind == "human") for trips in episodes]) for kind in KINDS}
    names = [each.name for each in road.types]
    namesakes = np.array(list(map(names.index, names)))[road.path_types]
    types = {name: part([namesakes[trips["path"]] == names.index(name) for trips in episodes]) for name in set(names)}
    return whole | kinds | {"types": dict(sorted(types.items()))}
