"""This module has `random_scenario`, which draws a road and its demand from a seed."""

import os
from collections.abc import Sequence
from pathlib import Path

from cav_env.scenarios.demand_settings import check_duration
from cav_env.scenarios.generated.ranges import Recipe, RoadRanges, checked_controls, checked_range
from cav_env.scenarios.scenario import Scenario
from cav_env.scenarios.sumo.netconvert import require_netconvert
from cav_env.utils.errors import InputError, positive_number, whole_number


def random_scenario(
    seed: int,
    *,
    junctions: int | tuple[int, int] = (1, 9),
    arms: int | tuple[int, int] = (3, 5),
    skew: float | tuple[float, float] = (0.0, 25.0),
    lanes: int | tuple[int, int] = (1, 3),
    turning_lanes: float | tuple[float, float] = (0.0, 0.8),
    control: str | Sequence[str] | None = None,
    link_length: float | tuple[float, float] = (25.0, 250.0),
    speed_limit: float | tuple[float, float] = (8.33, 16.67),
    left_hand: bool | None = None,
    load: float | tuple[float, float] = (0.15, 0.9),
    local_trips: float | tuple[float, float] = (0.0, 0.2),
    duration: float = 180.0,
    folder: str | os.PathLike[str] | None = None,
) -> Scenario:
    """Return a scenario with a random road and a random demand. It needs the `sumo` extra.

    A keyword that takes a pair draws from that range, ends included. A single number fixes the value.

    Args:
        seed: The same seed and keywords always give the same scenario.
        junctions: The road has this many junctions, from 1 to 9. A roundabout counts as one.
        arms: Each junction has this many arms, from 3 to 5.
        skew: An arm is turned by up to this many degrees, at most 30, from its place in a T, a cross or a star.
        lanes: Each street has this many lanes each way, from 1 to 3.
        turning_lanes: This share of the approaches gain a lane for the turn across oncoming traffic, if they have room.
        control: Each junction has one of these: "priority", "stop", "all-way-stop", "right-before-left", "lights",
            "actuated-lights" or "roundabout". By default it may have any.
        link_length: The centres of two neighbouring junctions are this many metres apart, from 20 to 1,000.
        speed_limit: Each street has this limit in m/s, from 8 to 30.
        left_hand: This says whether traffic keeps to the left. By default it does on one road in four.
        load: The demand is this share of the road's estimated capacity under the expert, from 0.01 to 3.
        local_trips: This share of the trips begin or end between two junctions, and not at the edge of the map.
        duration: Vehicles arrive for this many seconds.
        folder: The scenario's files are also written here, with an `episode.sumocfg` that SUMO plays.

    Examples:
        >>> cav_env.random_scenario(7)
        <Scenario 'random-7'>
        >>> ring = cav_env.random_scenario(7, junctions=1, control="roundabout", lanes=(1, 2), load=0.5)
    """
    seed = whole_number("seed", seed, 0)
    ranges = RoadRanges(
        checked_range("junctions", junctions, 1, 9, whole=True),
        checked_range("arms", arms, 3, 5, whole=True),
        checked_range("skew", skew, 0, 30),
        checked_range("lanes", lanes, 1, 3, whole=True),
        checked_range("turning_lanes", turning_lanes, 0, 1),
        checked_controls(control),
        checked_range("link_length", link_length, 20, 1000),
        checked_range("speed_limit", speed_limit, 8, 30),
    )
    loads, local_shares = checked_range("load", load, 0.01, 3), checked_range("local_trips", local_trips, 0, 1)
    check_duration(duration := positive_number("duration", duration))
    if left_hand not in (None, True, False):
        raise InputError(f"left_hand must be True, False or None, not {left_hand!r:.80}")
    if not isinstance(folder, str | os.PathLike | None):
        raise InputError(f"folder must be a path, not {folder!r:.80}")
    require_netconvert("random_scenario")
    # These modules import shapely, which is slow to import.
    from cav_env.scenarios.generated.drawing import drawn
    from cav_env.scenarios.generated.export import export

    result = drawn(Recipe(seed, ranges, left_hand, loads, local_shares, duration))
    if folder is not None:
        export(Path(folder), result)
    return result.scenario
