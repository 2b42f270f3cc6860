"""cav-env schedule"""

import statistics
from dataclasses import dataclass
from typing import Any, Literal

from rich.progress import Progress

from cav_env.cli.arguments import OneEpisode, chosen_scenario
from cav_env.cli.output import print_json, print_table, progress_bar
from cav_env.planning.centralised.scheduler import MILP_TIME_LIMIT, plan_centrally
from cav_env.planning.coordinator import Coordinator, Options
from cav_env.planning.episode import Episode
from cav_env.planning.offline import plan_in_order_of_entry
from cav_env.planning.plans import Plan
from cav_env.scenarios.scenario import draw_arrivals, vehicle_names
from cav_env.scenarios.shares import require_schedules
from cav_env.utils.errors import InputError, positive_number
from cav_env.world.path_table import Road, type_of


@dataclass
class Command(OneEpisode):
    """Plan one episode in continuous time, without the simulator, and show when each vehicle enters each zone."""

    scheduler: Literal["decentralised", "fifo", "centralised"] = "decentralised"
    """The paper's scheduler; the same, but behind all that entered before; or one that knows every arrival."""
    solver: Literal["fast", "milp"] = "fast"
    """Our own exact solvers, or the paper's MILPs."""
    time_limit: float = MILP_TIME_LIMIT
    """Seconds for the centralised MILP."""
    lower_merge_speed: bool = False
    """Let a vehicle that has no schedule try a lower merge speed before it stops on its entry road."""

    def execute(self) -> None:
        scenario = chosen_scenario(self.scenario, self.arrivals)
        require_schedules(scenario, "cav-env schedule")
        episode = Episode(scenario, draw_arrivals(scenario, self.episode_name()))
        positive_number("--time-limit", self.time_limit)
        with progress_bar() as progress:
            plans, proof = self._plan(episode, progress)
        rows = zip(episode.arrivals.due.tolist(), episode.arrivals.path.tolist(), strict=True)
        vehicles = [
            _vehicle_row(vehicle, scenario.road, path, due, plans[vehicle]) for vehicle, (due, path) in enumerate(rows)
        ]
        if (names := vehicle_names(scenario, self.episode_name())) is not None:
            vehicles = [{"id": row["id"], "name": name} | row for row, name in zip(vehicles, names, strict=True)]
        off_map = float(scenario.road.off_map_times[episode.arrivals.path].mean())
        mean_travel_time = statistics.fmean(row["times"][-1] - row["due"] for row in vehicles) - off_map
        if proof and proof["proven_optimal"]:
            proof["lower_bound"] = mean_travel_time  # not a rounding error above it
        if self.json:
            print_json({"mean_travel_time": mean_travel_time, **proof, "vehicles": vehicles})
            return
        labels = ("origin", "destination", "type")[: 2 + (len(scenario.road.types) > 1)]
        headings = ("id", "from", "to", *labels[2:], "due", "entry speed", "zone@time")
        lines = (_vehicle_line(row, labels) for row in vehicles)
        print_table(headings, lines, text_columns=(*range(1, len(labels) + 1), len(headings) - 1))
        print(f"\nMean travel time: {mean_travel_time:.2f} s")
        if proof:
            print(
                "This is proven optimal." if proof["proven_optimal"] else f"Lower bound: {proof['lower_bound']:.2f} s"
            )

    def _plan(self, episode: Episode, progress: Progress) -> tuple[dict[int, Plan], dict[str, Any]]:
        """The plans by id, and what is known of how good they are."""
        if self.scheduler == "centralised":
            if self.lower_merge_speed:
                raise InputError("--lower-merge-speed does not apply to the centralised scheduler")
            progress.add_task(self.scheduler, total=None)
            result = plan_centrally(episode, self.solver, self.time_limit)
            proof = {"lower_bound": result.lower_bound, "proven_optimal": result.proven_optimal}
            return dict(enumerate(result.plans)), proof
        options = Options(fifo=self.scheduler == "fifo", solver=self.solver, lower_merge_speed=self.lower_merge_speed)
        coordinator = Coordinator(episode.scenario, options)
        task = progress.add_task(self.scheduler, total=len(episode.arrivals.due))
        return plan_in_order_of_entry(episode, coordinator, lambda: progress.advance(task)), {}


def _vehicle_row(vehicle: int, road: Road, index: int, due: float, plan: Plan) -> dict[str, Any]:
    path, speed = road.paths[index], float(plan.arcs[0]["speed"])
    if not plan.feasible:
        raise InputError(
            f"vehicle {vehicle} ({path.origin} to {path.destination}, due at {due:g} s) has no schedule: "
            f"at {speed:g} m/s it is too fast to wait for its turn and still cross at the merge speed"
        )
    route = {"id": vehicle, "type": type_of(road, index).name, "origin": path.origin, "destination": path.destination}
    return route | {"due": due, "entry_speed": speed, "zones": list(path.zones), "times": plan.times.tolist()}


def _vehicle_line(row: dict[str, Any], labels: tuple[str, ...]) -> list[str]:
    stops = "  ".join(f"{zone}@{time:.2f}" for zone, time in zip([*row["zones"], "exit"], row["times"], strict=True))
    return [str(row["id"]), *(row[key] for key in labels), f"{row['due']:.2f}", f"{row['entry_speed']:.2f}", stops]
