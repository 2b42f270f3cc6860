"""A recipe is drawn and built into a scenario, which is kept in the cache with its conflicts worked out."""

import importlib.metadata
import random
import warnings
from typing import NamedTuple

from cav_env.scenarios.generated.demand import capacity, flows_file, random_trips
from cav_env.scenarios.generated.layout import random_layout
from cav_env.scenarios.generated.plain_files import PlainRoad, plain_road
from cav_env.scenarios.generated.ranges import Recipe
from cav_env.scenarios.readers.source_file import SourceFile
from cav_env.scenarios.road_cache import cached_road
from cav_env.scenarios.scenario import Scenario
from cav_env.scenarios.sumo.netconvert import built_network
from cav_env.scenarios.sumo.network import read_network

_LEFT_HAND_SHARE = 0.25


class Drawn(NamedTuple):
    scenario: Scenario
    road: PlainRoad
    network: SourceFile
    flows: SourceFile


def drawn(recipe: Recipe) -> Drawn:
    return cached_road(f"{importlib.metadata.version('eclipse-sumo')} {recipe}", lambda: _draw(recipe))


def drawn_files(recipe: Recipe) -> tuple[PlainRoad, SourceFile, SourceFile]:
    """Return a recipe's plain files, its network and its flows."""
    # Each part has a stream of its own, so that a keyword of the demand leaves the road as it is.
    for_layout, for_side, for_demand = (random.Random(f"{part} {recipe.seed}") for part in ("layout", "side", "demand"))
    left_hand = for_side.random() < _LEFT_HAND_SHARE if recipe.left_hand is None else recipe.left_hand
    road = plain_road(random_layout(recipe.road, for_layout), left_hand)
    network = built_network("road.net.xml", road.files, road.options)
    street_map, load = read_network(network), recipe.load.uniform(for_demand)
    trips = random_trips(road, street_map, recipe.local_trips.uniform(for_demand), for_demand)
    return road, network, flows_file(trips, load * capacity(street_map, trips))


def _draw(recipe: Recipe) -> Drawn:
    road, network, flows = drawn_files(recipe)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # The notes concern no file of the user's.
        scenario = Scenario(
            name=f"random-{recipe.seed}",
            road={"network": network},
            demand={"routes": flows, "begin": 0.0, "duration": recipe.duration},
        )
    return Drawn(scenario, road, network, flows)
