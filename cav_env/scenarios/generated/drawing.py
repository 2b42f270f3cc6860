"""A recipe is drawn and built into a scenario, which is kept in the cache with its conflicts worked out."""

import functools
import hashlib
import importlib.metadata
import io
import pickle
import random
import sys
import warnings
from typing import Any, NamedTuple

from cav_env.scenarios.generated.demand import capacity, flows_file, random_trips
from cav_env.scenarios.generated.layout import random_layout
from cav_env.scenarios.generated.plain_files import PlainRoad, plain_road
from cav_env.scenarios.generated.ranges import Recipe
from cav_env.scenarios.readers.cache import cached
from cav_env.scenarios.readers.source_file import SourceFile
from cav_env.scenarios.roads.road_network import RoadNetwork
from cav_env.scenarios.scenario import Scenario
from cav_env.scenarios.sumo.netconvert import built_network
from cav_env.scenarios.sumo.network import read_network
from cav_env.utils.installation import PACKAGE

_LEFT_HAND_SHARE = 0.25


class Drawn(NamedTuple):
    scenario: Scenario
    road: PlainRoad
    network: SourceFile
    flows: SourceFile


def drawn(recipe: Recipe) -> Drawn:
    return pickle.loads(cached(f"{_builders()} {recipe}", lambda: _pickled(_draw(recipe))))


def _draw(recipe: Recipe) -> Drawn:
    # Each part has a stream of its own, so that a keyword of the demand leaves the road as it is.
    for_layout, for_side, for_demand = (random.Random(f"{part} {recipe.seed}") for part in ("layout", "side", "demand"))
    left_hand = for_side.random() < _LEFT_HAND_SHARE if recipe.left_hand is None else recipe.left_hand
    road = plain_road(random_layout(recipe.road, for_layout), left_hand)
    network = built_network("road.net.xml", road.files, road.options)
    street_map, load = read_network(network), recipe.load.uniform(for_demand)
    trips = random_trips(road, street_map, recipe.local_trips.uniform(for_demand), for_demand)
    flows = flows_file(trips, load * capacity(street_map, trips))
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # The notes concern no file of the user's.
        scenario = Scenario(
            name=f"random-{recipe.seed}",
            road={"network": network},
            demand={"routes": flows, "begin": 0.0, "duration": recipe.duration},
        )
    return Drawn(scenario, road, network, flows)


@functools.cache
def _builders() -> str:
    """Name all the code that builds a scenario, so that the cache never serves one that other code built."""
    sources = sorted(file for layer in ("utils", "world", "scenarios") for file in (PACKAGE / layer).rglob("*.py"))
    own = hashlib.sha256(b"".join(file.read_bytes() for file in sources)).hexdigest()
    libraries = map(importlib.metadata.version, ("eclipse-sumo", "numpy", "shapely", "sumolib"))
    return " ".join((own, sys.version, *libraries))


class _WholePickler(pickle.Pickler):
    """This pickler stores all of a road network, which would otherwise find its conflicts again when loaded."""

    def reducer_override(self, value: Any) -> Any:
        return (object.__new__, (RoadNetwork,), vars(value)) if isinstance(value, RoadNetwork) else NotImplemented


def _pickled(value: Drawn) -> bytes:
    buffer = io.BytesIO()
    _WholePickler(buffer, pickle.HIGHEST_PROTOCOL).dump(value)
    return buffer.getvalue()
