"""cav-env schedule"""

import statistics
from dataclasses import dataclass
from typing import Any, Literal

from cav_env.cli.arguments import OneEpisode, chosen_scenario
from cav_env.cli.output import print_json, print_table, progress_bar
from cav_env.planning.coordinator import Coordinator, Plan
from cav_env.planning.offline import plan_arrivals
from cav_env.planning.trajectory import SPEED
from cav_env.world.errors import InputError
from cav_env.world.road import Path
from cav_env.world.scenario import draw_arrivals


@dataclass
class Command(OneEpisode):
    """Plan one episode in continuous time, without the simulator, and show when each vehicle enters each zone."""

    scheduler: Literal["decentralised", "fifo"] = "decentralised"
    """The paper's scheduler, or the same with every vehicle after all that entered before it."""
    solver: Literal["fast", "milp"] = "fast"
    """How Problem 1 is solved. Both are exact."""

    def execute(self) -> None:
        scenario = chosen_scenario(self.scenario, self.arrivals)
        arrivals = draw_arrivals(scenario, self.episode_name())
        coordinator = Coordinator(scenario, fifo=self.scheduler == "fifo", solver=self.solver)
        with progress_bar() as progress:
            planned = plan_arrivals(scenario, arrivals, coordinator)
            plans = dict(progress.track(planned, len(arrivals.due), description=self.scheduler))
        vehicles = [
            _vehicle_row(vehicle, scenario.road.paths[path], due, plans[vehicle])
            for vehicle, (due, path) in enumerate(zip(arrivals.due.tolist(), arrivals.path.tolist(), strict=True))
        ]
        mean_travel_time = statistics.fmean(row["times"][-1] - row["due"] for row in vehicles)
        if self.json:
            print_json({"mean_travel_time": mean_travel_time, "vehicles": vehicles})
        else:
            headings = ("id", "from", "to", "due", "entry speed", "zone@time")
            print_table(headings, map(_vehicle_line, vehicles), text_columns=(1, 2, 5))
            print(f"\nMean travel time: {mean_travel_time:.2f} s")


def _vehicle_row(vehicle: int, path: Path, due: float, plan: Plan) -> dict[str, Any]:
    speed = float(plan.arcs[0, SPEED])
    if not plan.feasible:
        raise InputError(
            f"vehicle {vehicle} ({path.origin} to {path.destination}, due at {due:g} s) has no schedule: "
            f"at {speed:g} m/s it is too fast to wait for its turn and still cross at the merge speed"
        )
    route = {"id": vehicle, "origin": path.origin, "destination": path.destination}
    return route | {"due": due, "entry_speed": speed, "zones": list(path.zones), "times": plan.times.tolist()}


def _vehicle_line(row: dict[str, Any]) -> list[str]:
    stops = "  ".join(f"{zone}@{time:.2f}" for zone, time in zip([*row["zones"], "exit"], row["times"], strict=True))
    return [str(row["id"]), row["origin"], row["destination"], f"{row['due']:.2f}", f"{row['entry_speed']:.2f}", stops]
