"""The planner under lights, against people at the same lights: travel time and fuel, below saturation."""

import statistics
import sys
import warnings
from pathlib import Path

import tyro

import cav_env
from cav_env.scenarios.scenario import Scenario, as_scenario
from cav_env.scenarios.shares import has_lights
from cav_env.scoring.capacity import at_scale

FUEL_TARGETS = {1.0: -0.12, 1 / 3: -0.04}  # By share, fuel should change by at least this much, at no cost in time.
_SATURATED = 55.0  # Beyond these seconds of delay at each light, the Highway Capacity Manual's level of service is E.


def _people(scenario: Scenario, episodes: int) -> cav_env.Report:
    return cav_env.evaluate("human", scenario, episodes, automated_share=0, lights=True)


def _is_saturated(people: cav_env.Report) -> bool:
    return people.to_dict()["unfinished"] > 0 or max(row["mean_delay"] or 0 for row in people.junctions) > _SATURATED


def _change(report: cav_env.Report, people: cav_env.Report, key: str) -> tuple[float, str]:
    """Return a figure's relative change from that of people, and as text with its paired interval."""
    difference, base = report.minus(people), people.to_dict()[key]
    interval = " to ".join(f"{end / base:+.1%}" for end in difference["intervals"][key] or ())
    return difference[key] / base, f"{difference[key] / base:+.1%}" + f" ({interval})" * bool(interval)


def main(
    roads: tyro.conf.Positional[tuple[str, ...]] = ("urban", "crossing", "grid", "arterial"),
    scale: float = 0.5,
    episodes: int = 20,
    policy: str = "replan",
) -> None:
    """Print a line for each road and share, at this multiple of its demand. Fail on an incident or a missed target.

    The means leave out a road that has no lights, or on which people saturate a junction.
    """
    changes, incidents = {share: list[tuple[float, float]]() for share in FUEL_TARGETS}, 0
    for road in roads:
        name, scenario = Path(road).name, at_scale(as_scenario(road), scale)
        if not has_lights(scenario) or _is_saturated(people := _people(scenario, episodes)):
            print(f"{name}: left out, as it {'is saturated' if has_lights(scenario) else 'has no lights'}")
            continue
        print("{}, people: {mean_travel_time:.1f} s, {mean_fuel_ml:.1f} ml".format(name, **people.to_dict()))
        for share, its_changes in changes.items():
            report = cav_env.evaluate(policy, scenario, episodes, automated_share=share, lights=True)
            time, fuel = (_change(report, people, key) for key in ("mean_travel_time", "mean_fuel_ml"))
            its_changes.append((time[0], fuel[0]))
            incidents += len(report.incidents)
            print(f"  share {share:.2f}: time {time[1]}, fuel {fuel[1]}, {len(report.incidents)} incidents", flush=True)
    is_met = not incidents and all(changes.values())
    for share, its_changes in (each for each in changes.items() if each[1]):
        times, fuels = (statistics.geometric_mean(1 + x for x in each) - 1 for each in zip(*its_changes, strict=True))
        is_met &= times <= 0 and fuels <= FUEL_TARGETS[share]
        print(f"mean at share {share:.2f}: time {times:+.1%}, fuel {fuels:+.1%} (target {FUEL_TARGETS[share]:+.0%})")
    sys.exit(not is_met)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    tyro.cli(main)
