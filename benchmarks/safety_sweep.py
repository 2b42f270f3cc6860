"""Count the incidents of the policies that should have none, in every burst and under overload."""

import sys

import tyro

import cav_env
from cav_env import Scenario
from cav_env.scenarios.scenario import NAMED_DEMANDS

_PATHS = [path[:2] for path in Scenario().road.paths]
_LEFT_TURNS = [("EB", "NB1"), ("WB", "SB1"), ("NB1", "WB"), ("SB1", "EB"), ("NB2", "WB"), ("SB2", "EB"), ("WB", "SB2")]


def _flows(name: str, paths: list, per_hour: float, **more: object) -> Scenario:
    flows = [{"origin": origin, "destination": to, "per_hour": per_hour} for origin, to in paths]
    return Scenario(name=name, demand={"flows": flows, "duration": 25.0, **more})


OVERLOADS = (
    Scenario(name="2 veh/s", demand={"vehicles": 60, "rate": 2.0}),
    Scenario(name="30 due at one instant", demand={"arrivals": [(3.3, *path, 14.5) for path in _PATHS]}),
    Scenario(name="40 due within an instant", demand={"vehicles": 40, "rate": 1e9}),
    _flows("opposing left turns", _LEFT_TURNS, 900),
    _flows("fast behind slow", [("EB", "EB"), ("EB", "NB1"), ("NB1", "EB"), ("SB1", "SB1")], 900, entry_speed=[5, 18]),
    Scenario(
        name="25 m/s behind 5 m/s",
        demand={
            "arrivals": [
                (40.0 * lag + due, "EB", "EB", speed) for lag in range(16) for due, speed in ((0, 5), (lag, 25))
            ]
        },
    ),
)
BURSTS = tuple(name for name in NAMED_DEMANDS if not name.startswith("steady"))
INCIDENTS = ("crashed", "unfinished", "headway_breaches", "gap_breaches", "forced_brakings", "red_lights")


def main(policy: tuple[str, ...] = ("expert", "fifo"), episodes: int = 200, overloads: bool = True) -> None:
    """Print a line for each scenario and policy, and fail if there was any incident."""
    incidents = 0
    for scenario in (*map(Scenario, BURSTS), *OVERLOADS * overloads):
        for name in policy:
            result = cav_env.evaluate(name, scenario, episodes).to_dict()
            count = sum(result[kind] for kind in INCIDENTS)
            incidents += count
            print(
                f"{scenario.name:<26}{name:<12}{result['total']:>7} vehicles  {count} incidents  "
                f"travel time {result['mean_travel_time']:6.2f} s  delay {result['mean_delay']:6.2f} s",
                flush=True,
            )
    sys.exit(incidents > 0)


if __name__ == "__main__":
    tyro.cli(main)
