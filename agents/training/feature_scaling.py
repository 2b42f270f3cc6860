"""A network's fixed first layers: the features again, magnified where a fraction of a second decides."""

from collections.abc import Mapping, Sequence

import numpy as np

from cav_env.agents.saved_policy import Layer, own_features
from cav_env.agents.training.recipe import RECIPE, Recipe
from cav_env.observations.basic import BASIC, DIFFERENCE_SCALE, DISTANCE_SCALE, GAP_SCALE
from cav_env.observations.features import ARRIVAL_SCALE, SPEED_SCALE, Observation
from cav_env.observations.windows import WINDOWS
from cav_env.world.limits import Limits

# One input: a weighted sum of features, which goes from −1 to 1 within `reach` of `centre` and is clipped there.
_Input = tuple[Mapping[str, float], float, float]
# A second breach is free, but it harms another vehicle, so the network is not told of the first.
_UNSEEN = ("present", "headway_breach", "gap_breach")
# Of the windows observation: the further reaches about 0, in SI units, at which the network sees them.
_MAGNIFIED = {
    "speed": (3.0,),
    "waiting_margin": (8.0,),
    "spare_time": (0.5,),
    "wait": (0.4,),
    "queue_margin": (0.05, 0.4),
    "storage_margin": (0.3,),
    "leader_slowing_margin": (8.0,),
    "rival_0_margin_behind": (0.04, 0.25, 1.5),
    "rival_0_margin_ahead": (0.02, 0.25, 1.5),
    "rival_0_priority": (0.02, 0.4),
    "rival_0_own_room_to_yield": (0.03, 0.4),
    "rival_0_room_to_yield": (0.03, 0.4),
}


def new_scaling(
    reads: Observation, feature_names: Sequence[str], limits: Limits, recipe: Recipe = RECIPE
) -> list[Layer]:
    """For the vehicle's own features, and for a rival's."""
    own = own_features(np.array([feature_names]), reads)[0].tolist()
    rival = [name.removeprefix("rival_0_") for name in feature_names if name.startswith("rival_0_")]
    if reads is BASIC:
        return [_own_scaling(own, limits), _rival_scaling(rival, limits)]
    return [
        _scaling(names, _inputs_of_windows(names, prefix, recipe)) for names, prefix in ((own, ""), (rival, "rival_0_"))
    ]


def _inputs_of_windows(names: list[str], prefix: str, recipe: Recipe) -> list[_Input]:
    shown, features = (
        [name for name in names if not name.endswith(recipe.hidden_features)],
        dict(zip(WINDOWS.feature_names, WINDOWS.features, strict=True)),
    )
    return _as_they_are(shown) + [
        ({name: features[prefix + name].reach}, -features[prefix + name].centre, reach)
        for name in shown
        for reach in _MAGNIFIED.get(prefix + name, ()) * recipe.magnifies
    ]


def _as_they_are(names: list[str]) -> list[_Input]:
    return [({name: 1.0}, 0.0, 1.0) for name in names if name not in _UNSEEN]


def _near_the_headway(scale: float, limits: Limits) -> list[_Input]:
    difference = {"time_difference": scale}
    at_the_edges = [(difference, side * limits.headway, reach) for side in (-1, 1) for reach in (0.3, 1.0)]
    return [(difference, 0.0, limits.headway), *at_the_edges]


def _own_scaling(names: list[str], limits: Limits) -> Layer:
    slack = {"latest_at_boundary": ARRIVAL_SCALE, "earliest_at_boundary": -ARRIVAL_SCALE}
    headway = {"time_since_boundary_passed": DIFFERENCE_SCALE, "earliest_at_boundary": ARRIVAL_SCALE}
    # These count an absent leader as far ahead.
    lead = {"leader_time_difference": -DIFFERENCE_SCALE, "leader_present": -DIFFERENCE_SCALE}
    gap = {"leader_gap": GAP_SCALE, "leader_present": -GAP_SCALE}
    margin = {"leader_stopping_margin": GAP_SCALE, "leader_present": -GAP_SCALE}
    closing = {"speed": SPEED_SCALE, "leader_speed": -SPEED_SCALE}
    inputs: list[_Input] = [
        *_as_they_are(names),
        ({"speed": SPEED_SCALE}, limits.merge_speed, 8.0),
        ({"distance_to_boundary": DISTANCE_SCALE}, 60.0, 60.0),
        (slack, 2.0, 2.0),
        (headway, limits.headway + 0.5, 1.0),
        (lead, limits.headway - DIFFERENCE_SCALE, 0.4),
        (lead, limits.headway - DIFFERENCE_SCALE, 2.0),
        (gap, 15.0 - GAP_SCALE, 10.0),
        (margin, -GAP_SCALE, 20.0),
        (closing, 0.0, 5.0),
        *(({"plan_slack": DIFFERENCE_SCALE}, 0.0, reach) for reach in (0.2, 2.0) if "plan_slack" in names),
    ]
    return _scaling(names, inputs)


def _rival_scaling(names: list[str], limits: Limits) -> Layer:
    difference = {"time_difference": DIFFERENCE_SCALE}
    inputs: list[_Input] = [
        *(({name: 1.0}, 0.5, 0.5) for name in ("own_earliest", "own_latest", "earliest", "latest")),
        *(({name: 1.0}, 0.5, 0.5) for name in ("entered_first", "merges")),
        ({"acceleration": 1.0}, 0.0, 1.0),
        ({"speed": SPEED_SCALE}, limits.merge_speed, 8.0),
        (difference, 0.0, 6.0),
        *_near_the_headway(DIFFERENCE_SCALE, limits),
        ({"own_latest": ARRIVAL_SCALE, "own_earliest": -ARRIVAL_SCALE}, 2.0, 2.0),
        ({"latest": ARRIVAL_SCALE, "earliest": -ARRIVAL_SCALE}, 2.0, 2.0),
    ]
    return _scaling(names, inputs)


def _scaling(names: list[str], inputs: list[_Input]) -> Layer:
    weights = [[terms.get(name, 0.0) / reach for terms, _, reach in inputs] for name in names]
    return np.array(weights, np.float32), np.array([-centre / reach for _, centre, reach in inputs], np.float32)
