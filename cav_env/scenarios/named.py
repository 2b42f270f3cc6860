"""The scenarios that have names: demands on the paper's corridor, and roads of our own, each with a demand."""

import functools
import itertools
from pathlib import Path
from typing import Any

from cav_env.scenarios.readers.source_file import SourceFile
from cav_env.world.limits import Limits

DEFAULT_SCENARIO = "medium"

_FOUR_PATHS = (("SB2", "SB2"), ("NB1", "EB"), ("EB", "EB"), ("NB2", "WB"))
_ROADS = Path(__file__).with_name("roads") / "named"


def _four_paths(per_hour: int) -> dict[str, Any]:
    flows = [{"origin": origin, "destination": to, "per_hour": per_hour} for origin, to in _FOUR_PATHS]
    return {"flows": flows, "duration": 28.0}


NAMED_DEMANDS: dict[str, dict[str, Any]] = {
    **{f"four-paths-{per_hour}": _four_paths(per_hour) for per_hour in (400, 600, 800, 1000, 1200)},
    **{f"all-paths-{vehicles}": {"vehicles": vehicles, "rate": 1.0} for vehicles in (15, 30, 45, 60, 75)},
    "light": {"vehicles": 60, "rate": 0.3},
    "medium": {"vehicles": 60, "rate": 0.6},
    "heavy": {"vehicles": 60, "rate": 1.0},
    "steady-light": {"vehicles": 180, "rate": 0.3},
    "steady-medium": {"vehicles": 360, "rate": 0.6},
    "steady-heavy": {"vehicles": 600, "rate": 1.0},
}


def _arterial_flows() -> list[dict[str, Any]]:
    """Most of the traffic keeps to the main road."""
    main, sides = ("west", "east"), [f"{side}{junction}" for junction in (1, 2, 3) for side in ("north", "south")]
    per_hour = dict.fromkeys(itertools.permutations(main), 900)
    per_hour |= {pair: 70 for ends in itertools.product(main, sides) for pair in (ends, ends[::-1])}
    per_hour |= {(one, other): 120 for one, other in itertools.permutations(sides, 2) if one[-1] == other[-1]}
    return [
        {"origin": f"{origin}_in", "destination": f"{destination}_out", "per_hour": flow}
        for (origin, destination), flow in per_hour.items()
    ]


NAMED_ROADS: dict[str, dict[str, Any]] = {
    "crossing": {"vehicles": 100, "rate": 0.8},
    "t-junction": {"vehicles": 80, "rate": 0.8},
    "roundabout": {"vehicles": 100, "rate": 0.7},
    "grid": {"vehicles": 240, "rate": 1.4},
    "arterial": {"flows": _arterial_flows(), "duration": 180.0},
}
# The corridor under limits with which a vehicle can react to a person.
URBAN = "urban"
URBAN_LIMITS = Limits(1.6, min_speed=2.0, max_speed=15.0, merge_speed=13.0, min_acceleration=-4.5, max_acceleration=2.6)
URBAN_DEMAND = {"vehicles": 240, "rate": 0.4, "entry_speed": [12.0, 14.0]}
SCENARIO_NAMES = (*NAMED_DEMANDS, URBAN, *NAMED_ROADS)


@functools.cache
def named_network(name: str) -> SourceFile:
    return SourceFile.read(_ROADS / f"{name}.net.xml.gz")
