"""A network's fixed first layers pass the features on, and magnify those in which a fraction of a second decides."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from gymnasium.spaces import Box

from cav_env.agents.saved_policy import Layer, NeuralNetwork, Scaling, own_features
from cav_env.agents.training.recipe import RECIPE, Recipe
from cav_env.observations.basic import BASIC, DIFFERENCE_SCALE, DISTANCE_SCALE, GAP_SCALE
from cav_env.observations.features import (
    ARRIVAL_SCALE,
    LIGHT_DISTANCE_SCALE,
    LIGHT_TIME_SCALE,
    SPEED_SCALE,
    Observation,
)
from cav_env.observations.windows import WINDOWS
from cav_env.world.limits import Limits

# A second breach is free, but it harms another vehicle, so the network is not told of the first.
_UNSEEN = ("present", "headway_breach", "gap_breach")
# The network also sees these features of the windows observation within each of these reaches of 0, in SI units.
_MAGNIFIED_WINDOWS = {
    "speed": (3.0,),
    "stopping_margin": (1.5, 7.0),
    "waiting_margin": (1.5, 8.0),
    "spare_time": (0.5,),
    "wait": (0.4,),
    "queue_margin": (0.05, 0.4),
    "storage_margin": (0.3,),
    "leader_stopping_margin_fine": (5.0,),
    "leader_slowing_margin": (2.0, 8.0),
    "rival_0_speed": (1.5,),
    "rival_0_stopping_margin": (0.3, 5.0),
    "rival_0_margin_behind": (0.04, 0.25, 1.5),
    "rival_0_margin_ahead": (0.02, 0.25, 1.5),
    "rival_0_priority": (0.02, 0.4),
    "rival_0_own_room_to_yield": (0.03, 0.4),
    "rival_0_room_to_yield": (0.03, 0.4),
}
# The distances in a neighbour's block are scaled by the radius, beside which a vehicle's length is next to nothing.
_MAGNIFIED_NEIGHBOURS = {
    "speed": (4.0, 20.0),
    "speed_limit": (25.0,),
    "merge_speed": (16.0,),
    "acceleration": (3.0,),
    "acceleration_limit": (3.0,),
    "braking_limit": (5.0,),
    "headway": (2.0,),
    "distance_to_junction": (12.0, 150.0),
    "distance_through_junction": (100.0,),
    "distance_to_later_junction": (150.0,),
    "leader_gap": (100.0,),
    "neighbour_0_x": (50.0,),
    "neighbour_0_y": (50.0,),
    "neighbour_0_speed": (4.0, 20.0),
    "neighbour_0_acceleration": (3.0,),
    "neighbour_0_own_distance_to_conflict": (15.0, 50.0, 150.0),
    "neighbour_0_distance_to_conflict": (15.0, 50.0, 150.0),
    "neighbour_0_lead": (8.0,),
}
_WIDEST_BOUNDS = 1e6  # A space's bounds that are further apart, such as those of a float32, say nothing of the scale.


class _Input(NamedTuple):
    """An input is a weighted sum of features. It goes from −1 to 1 within `reach` of `centre`, and is clipped there."""

    terms: Mapping[str, float]
    centre: float
    reach: float


def new_scaling(reads: Observation, feature_names: Sequence[str], limits: Limits, recipe: Recipe = RECIPE) -> Scaling:
    own = own_features(np.array([feature_names]), reads)[0].tolist()
    block = reads.feature_names[reads.rivals_start :][: reads.rival_width]
    prefix = block[0].removesuffix("present")
    rival = [name.removeprefix(prefix) for name in block]
    if reads is BASIC:
        return Scaling(_basic_own_layer(own, limits), _basic_rival_layer(rival, limits))
    return Scaling(_magnifying_layer(reads, own, "", recipe), _magnifying_layer(reads, rival, prefix, recipe))


def with_features(network: NeuralNetwork, old: Sequence[str], new: Sequence[str]) -> NeuralNetwork:
    """Return a network that gains or loses the light's features, and still acts as it did where no light is on."""
    before, after = (own_features(np.array([names]), network.reads)[0].tolist() for names in (old, new))
    own, (first, *others) = network.scaling.own, network.trunk
    kept = np.array([[name == each for each in before] for name in after], np.float32) @ own.weights
    gained = [name for name in after if name not in before]
    added = _layer(after, _as_they_are(gained) + _near_the_light(gained))
    widened = Layer(np.hstack((kept, added.weights)), np.concatenate((own.biases, added.biases)))
    unused = np.insert(first.weights, [own.width] * added.width, 0.0, axis=0) if gained else first.weights
    return network._replace(scaling=network.scaling._replace(own=widened), trunk=[Layer(unused, first.biases), *others])


def users_scaling(space: Box, sample: Callable[[], np.ndarray]) -> Scaling:
    """Return layers that scale each feature of a user's observation from its bounds to ±1.

    A feature without bounds gets them from a `sample` of (n, features) rows: twice as far apart as its extremes there,
    and far enough to take in 0.
    """
    low, high = (bound.astype(float).ravel() for bound in (space.low, space.high))
    if (unbounded := high / 2.0 - low / 2.0 > _WIDEST_BOUNDS / 2.0).any():
        rows = sample()[:, unbounded].astype(float)
        middle = (rows.min(axis=0) + rows.max(axis=0)) / 2.0
        room = np.maximum(np.ptp(rows, axis=0), np.abs(middle))
        low[unbounded], high[unbounded] = middle - room, middle + room
    centres, reaches = (low + high) / 2.0, np.where(high > low, (high - low) / 2.0, 1.0)
    own = Layer(np.diag(1.0 / reaches).astype(np.float32), (-centres / reaches).astype(np.float32))
    return Scaling(own, Layer(np.zeros((1, 0), np.float32), np.zeros(0, np.float32)))


def _magnifying_layer(reads: Observation, names: list[str], prefix: str, recipe: Recipe) -> Layer:
    reaches = _MAGNIFIED_WINDOWS if reads is WINDOWS else _MAGNIFIED_NEIGHBOURS
    shown = [name for name in names if not name.endswith(recipe.hidden_features)]
    features = {each.name: each for each in reads.features}
    magnified = [
        _Input({name: features[prefix + name].reach}, -features[prefix + name].centre, reach)
        for name in shown
        for reach in reaches.get(prefix + name, ()) * recipe.magnifies
    ]
    return _layer(names, _as_they_are(shown) + magnified + _near_the_light(shown))


def _as_they_are(names: list[str]) -> list[_Input]:
    return [_Input({name: 1.0}, 0.0, 1.0) for name in names if name not in _UNSEEN]


def _near_the_light(names: list[str]) -> list[_Input]:
    if "light_distance" not in names:
        return []
    return [
        _Input({"light_distance": LIGHT_DISTANCE_SCALE}, 0.0, 60.0),
        _Input({"light_distance": LIGHT_DISTANCE_SCALE}, 0.0, 12.0),
        _Input({"light_changes_in": LIGHT_TIME_SCALE}, 0.0, 12.0),
        _Input({"light_changes_in": LIGHT_TIME_SCALE}, 0.0, 3.0),
    ]


def _near_the_headway(scale: float, limits: Limits) -> list[_Input]:
    difference = {"time_difference": scale}
    at_the_edges = [_Input(difference, side * limits.headway, reach) for side in (-1, 1) for reach in (0.3, 1.0)]
    return [_Input(difference, 0.0, limits.headway), *at_the_edges]


def _basic_own_layer(names: list[str], limits: Limits) -> Layer:
    slack = {"latest_at_boundary": ARRIVAL_SCALE, "earliest_at_boundary": -ARRIVAL_SCALE}
    headway = {"time_since_boundary_passed": DIFFERENCE_SCALE, "earliest_at_boundary": ARRIVAL_SCALE}
    # These count an absent leader as far ahead.
    lead = {"leader_time_difference": -DIFFERENCE_SCALE, "leader_present": -DIFFERENCE_SCALE}
    gap = {"leader_gap": GAP_SCALE, "leader_present": -GAP_SCALE}
    margin = {"leader_stopping_margin": GAP_SCALE, "leader_present": -GAP_SCALE}
    closing = {"speed": SPEED_SCALE, "leader_speed": -SPEED_SCALE}
    inputs = [
        *_as_they_are(names),
        *_near_the_light(names),
        _Input({"speed": SPEED_SCALE}, limits.merge_speed, 8.0),
        _Input({"distance_to_boundary": DISTANCE_SCALE}, 60.0, 60.0),
        _Input(slack, 2.0, 2.0),
        _Input(headway, limits.headway + 0.5, 1.0),
        _Input(lead, limits.headway - DIFFERENCE_SCALE, 0.4),
        _Input(lead, limits.headway - DIFFERENCE_SCALE, 2.0),
        _Input(gap, 15.0 - GAP_SCALE, 10.0),
        _Input(margin, -GAP_SCALE, 20.0),
        _Input(closing, 0.0, 5.0),
        *(_Input({"plan_slack": DIFFERENCE_SCALE}, 0.0, reach) for reach in (0.2, 2.0) if "plan_slack" in names),
    ]
    return _layer(names, inputs)


def _basic_rival_layer(names: list[str], limits: Limits) -> Layer:
    difference = {"time_difference": DIFFERENCE_SCALE}
    inputs = [
        *(_Input({name: 1.0}, 0.5, 0.5) for name in ("own_earliest", "own_latest", "earliest", "latest")),
        *(_Input({name: 1.0}, 0.5, 0.5) for name in ("entered_first", "merges")),
        _Input({"acceleration": 1.0}, 0.0, 1.0),
        _Input({"speed": SPEED_SCALE}, limits.merge_speed, 8.0),
        _Input(difference, 0.0, 6.0),
        *_near_the_headway(DIFFERENCE_SCALE, limits),
        _Input({"own_latest": ARRIVAL_SCALE, "own_earliest": -ARRIVAL_SCALE}, 2.0, 2.0),
        _Input({"latest": ARRIVAL_SCALE, "earliest": -ARRIVAL_SCALE}, 2.0, 2.0),
    ]
    return _layer(names, inputs)


def _layer(names: list[str], inputs: list[_Input]) -> Layer:
    weights = [[each.terms.get(name, 0.0) / each.reach for each in inputs] for name in names]
    return Layer(np.array(weights, np.float32), np.array([-each.centre / each.reach for each in inputs], np.float32))
