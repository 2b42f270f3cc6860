"""A sweep of a scenario's demand, which shows how much traffic each policy can serve."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cav_env.scenarios.scenario import Scenario
from cav_env.scoring.report import Report
from cav_env.scoring.statistics import Tally, interval
from cav_env.sim.arrays import EXITED
from cav_env.utils.errors import InputError
from cav_env.world.limits import TIME_TOLERANCE

DEMAND, SERVED = "demand_per_hour", "throughput_per_hour"
_HOUR = 3600.0  # s


def at_scale(scenario: Scenario, scale: float) -> Scenario:
    """Return the scenario with so many times the vehicles in the same time. Listed arrivals come sooner instead."""
    if scale == 1:
        return scenario
    try:
        return Scenario(scenario, name=scenario.name, demand=_scaled(scenario.to_dict()["demand"], scale))
    except InputError as error:
        raise InputError(f"at a scale of {scale:g}, {error}") from None


def _scaled(demand: dict[str, Any], scale: float) -> dict[str, Any]:
    if "scale" in demand:
        return {"scale": scale * demand["scale"]}
    if "flows" in demand:
        return {"flows": [flow | {"per_hour": scale * flow["per_hour"]} for flow in demand["flows"]]}
    if "arrivals" in demand:
        return {"arrivals": [[due / scale, *rest] for due, *rest in demand["arrivals"]]}
    return {"vehicles": round(scale * demand["vehicles"]), "rate": scale * demand["rate"]}


def capacity_result(report: Report, scale: float) -> dict[str, Any]:
    """Return a report's summary, with the scale and the flows that were asked for and served.

    Both flows are over the time in which vehicles arrive. A vehicle is served in that time if it leaves no later than
    it would have, had it come last and lost nothing. So the two agree in free flow, however long the trips are.
    """
    seconds = np.array([np.ptp(trips["due"]) for trips in report.trips])
    if seconds.sum() < TIME_TOLERANCE:
        raise InputError(f"at a scale of {scale:g} all vehicles are due at once, so the demand has no rate")
    # The first vehicle only starts the clock.
    due = np.array([len(trips) - 1 for trips in report.trips])
    served = np.array([max(_served(trips) - 1, 0) for trips in report.trips])
    demand, throughput = (Tally(_HOUR * counts, seconds) for counts in (due, served))
    result: dict[str, Any] = report.to_dict() | {"scale": scale, DEMAND: demand.mean(), SERVED: throughput.mean()}
    result["intervals"][SERVED] = interval(throughput.resampled_means(), result[SERVED]) if len(seconds) > 1 else None
    return result


def _served(trips: np.ndarray) -> int:
    in_time = trips["due"] + trips["delay"] <= trips["due"].max() + TIME_TOLERANCE
    return int(np.count_nonzero(in_time & (trips["outcome"] == EXITED)))


def highest_throughputs(results: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return each policy's result with the most throughput."""
    policies = dict.fromkeys(result["policy"] for result in results)
    return [max((each for each in results if each["policy"] == name), key=lambda r: r[SERVED]) for name in policies]
