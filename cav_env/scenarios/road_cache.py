"""A road network takes about a second to find its conflicts, so the roads that we supply are cached with them."""

import functools
import hashlib
import importlib.metadata
import io
import pickle
import sys
from collections.abc import Callable
from typing import Any, TypeVar

from cav_env.scenarios.readers.cache import cached
from cav_env.scenarios.roads.road_network import RoadNetwork
from cav_env.utils.installation import PACKAGE

Built = TypeVar("Built")


def cached_road(recipe: str, build: Callable[[], Built]) -> Built:
    """Return what `build` returns. The `recipe` must name everything but our own code on which that depends."""
    return pickle.loads(cached(f"{_builders()} {recipe}", lambda: _pickled(build())))


@functools.cache
def _builders() -> str:
    """Name all the code that builds a scenario, so that the cache never serves one that other code built."""
    sources = sorted(file for layer in ("utils", "world", "scenarios") for file in (PACKAGE / layer).rglob("*.py"))
    own = hashlib.sha256(b"".join(file.read_bytes() for file in sources)).hexdigest()
    return " ".join((own, sys.version, *map(importlib.metadata.version, ("numpy", "shapely", "sumolib"))))


class _WholePickler(pickle.Pickler):
    """This pickler stores all of a road network, which would otherwise find its conflicts again when loaded."""

    def reducer_override(self, value: Any) -> Any:
        return (object.__new__, (RoadNetwork,), vars(value)) if isinstance(value, RoadNetwork) else NotImplemented


def _pickled(value: object) -> bytes:
    buffer = io.BytesIO()
    _WholePickler(buffer, pickle.HIGHEST_PROTOCOL).dump(value)
    return buffer.getvalue()
