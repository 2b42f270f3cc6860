"""The planners' figures on each road that is scored ship with the suite, so that a score plays only its own policy."""

import functools
import hashlib
import json
from typing import Any

from cav_env.benchmark.playing import Played
from cav_env.benchmark.suite import DATA, DIGEST_LENGTH, ROADS_FILE, Road

COSTS_FILE = DATA / "planners.json"


def planners_on(track: str) -> tuple[str, ...]:
    """Among humans and under lights, `expert` and `replan` are one planner."""
    return ("expert", "replan") if track == "automated" else ("expert",)


def shipped(planner: str, road: Road) -> Played:
    return Played(**_costs()[planner if planner in planners_on(road.track) else "expert"][road.name])


@functools.cache
def suite_digest() -> str:
    """Return a hash of the roads and of the expert's costs, which are all that a score is measured against."""
    costs = {name: played["mean_cost"] for name, played in _costs()["expert"].items()}
    text = json.dumps([json.loads(ROADS_FILE.read_bytes()), costs], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:DIGEST_LENGTH]


@functools.cache
def _costs() -> dict[str, Any]:
    return json.loads(COSTS_FILE.read_bytes())
