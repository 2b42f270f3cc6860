"""What a policy did: a row for each vehicle, one for each episode, and a summary."""

import functools
import math
from typing import Any

import numpy as np

from cav_env.planning.bounds import clean_episode_bound
from cav_env.sim.arrays import CRASHED, EXITED
from cav_env.world.demand import Arrivals
from cav_env.world.road import Road
from cav_env.world.rules import STANDARD
from cav_env.world.scenario import Scenario


def summarise(trips: np.ndarray) -> dict[str, Any]:
    """Travel time and delay are over the vehicles that left; every other figure is over all of them."""
    exited, crashed = trips["outcome"] == EXITED, trips["outcome"] == CRASHED
    return {
        "mean_travel_time": _mean((trips["gone"] - trips["due"])[exited]),
        "mean_delay": _mean(trips["delay"][exited]),
        "mean_cost": _mean(trips["cost"]),
        "mean_fuel_ml": _mean(trips["fuel_ml"]),
        "mean_energy": _mean(trips["energy"]),
        "clean_share": _mean(is_clean(trips)),
        "total": len(trips),
        "crashed": int(crashed.sum()),
        "unfinished": int((~exited & ~crashed).sum()),
        "headway_breaches": int(trips["headway_breach"].sum()),
        "gap_breaches": int(trips["gap_breach"].sum()),
    }


def is_clean(trips: np.ndarray) -> np.ndarray:
    return (trips["outcome"] == EXITED) & ~trips["headway_breach"] & ~trips["gap_breach"]


def vehicle_rows(trips: np.ndarray, road: Road) -> list[dict[str, Any]]:
    rows = []
    for vehicle, values in enumerate(trips.tolist()):
        trip = dict(zip(trips.dtype.names or (), values, strict=True))
        path, exited = road.paths[trip["path"]], trip["outcome"] == EXITED
        rows.append(
            {
                "id": vehicle,
                "origin": path.origin,
                "destination": path.destination,
                "due": trip["due"],
                "entered": None if math.isnan(trip["entered"]) else trip["entered"],
                "exited": trip["gone"] if exited else None,
                "travel_time": trip["gone"] - trip["due"] if exited else None,
                "delay": trip["delay"] if exited else None,
                "cost": trip["cost"],
                "fuel_ml": trip["fuel_ml"],
                "energy": trip["energy"],
                "outcome": "exited" if exited else "crashed" if trip["outcome"] == CRASHED else "unfinished",
                "headway_breach": trip["headway_breach"],
                "gap_breach": trip["gap_breach"],
            }
        )
    return rows


def _mean(values: np.ndarray) -> float | None:
    return float(values.mean()) if len(values) else None


class Report:
    """One policy's results on one scenario."""

    def __init__(
        self, policy: str, rules: str, scenario: Scenario, seed: int, trips: list[np.ndarray], bound: bool
    ) -> None:
        self.policy, self.rules, self.scenario, self.seed = policy, rules, scenario, seed
        self.trips, self._bounded = trips, bound

    def to_dict(self) -> dict[str, Any]:
        """What `cav-env evaluate --json` prints for this policy."""
        heading = {"policy": self.policy, "scenario": self.scenario.name, "episodes": len(self.trips)}
        summary = heading | {"seed": self.seed, "rules": self.rules} | summarise(np.concatenate(self.trips))
        return summary | self._gap_to_bound() if self._bounded else summary

    @functools.cached_property
    def episodes(self) -> list[dict[str, Any]]:
        """The summary of each episode."""
        rows = [{"episode": number} | summarise(trips) for number, trips in enumerate(self.trips)]
        for row, trips in zip(rows, self.trips, strict=True):
            if self._bounded:
                bound = self._bound(trips)
                row |= {"lower_bound": bound, "bound_gap": None if bound is None else row["mean_travel_time"] - bound}
        return rows

    def _bound(self, trips: np.ndarray) -> float | None:
        """It says nothing of an episode with an incident, or of one under other rules."""
        if self.rules != STANDARD or not is_clean(trips).all():
            return None
        return clean_episode_bound(self.scenario, Arrivals(trips["due"], trips["path"], trips["speed"]))

    def _gap_to_bound(self) -> dict[str, Any]:
        """Means over the vehicles of the wholly clean episodes."""
        bounded = [row for row in self.episodes if row["lower_bound"] is not None]
        weights = [row["total"] for row in bounded]
        means = {
            key: float(np.average([row[key] for row in bounded], weights=weights)) if bounded else None
            for key in ("lower_bound", "bound_gap")
        }
        return {"clean_episodes": sum(row["clean_share"] == 1 for row in self.episodes)} | means

    @functools.cached_property
    def vehicles(self) -> list[dict[str, Any]]:
        """A row for each vehicle of each episode, as in `cav-env run --json`."""
        return [
            {"episode": number} | row
            for number, trips in enumerate(self.trips)
            for row in vehicle_rows(trips, self.scenario.road)
        ]

    def __repr__(self) -> str:
        return f"Report({self.to_dict()})"
