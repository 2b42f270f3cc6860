"""Whether `replan` is worth the name of a reference, and whether it and the shield are safe in any traffic.

A road is a scenario's name or file, or a number, which is the seed of a generated scenario.
"""

import collections
import math
import statistics
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import tyro

import cav_env
from benchmarks.safety_sweep import INCIDENTS
from cav_env import Scenario
from cav_env.scenarios.named import NAMED_ROADS, URBAN
from cav_env.scenarios.scenario import draw_arrivals
from cav_env.scenarios.shares import keeps_schedules, with_share
from cav_env.scoring.capacity import at_scale
from cav_env.scoring.evaluation import Trial
from cav_env.scoring.report import summarise
from cav_env.scoring.runner import Contestant, play
from cav_env.utils.errors import InputError
from cav_env.utils.seeding import EVALUATION_SEED, EpisodeName

ROADS = (URBAN, *NAMED_ROADS)
LONG_VEHICLES = [{"name": name, "share": 0.1, "vehicle_class": name} for name in ("bus", "trailer")]
SHIELDED = ("full-throttle", "random")


def scenario_of(road: str) -> Scenario:
    return cav_env.random_scenario(int(road)) if road.isdigit() else Scenario(road)


def summary_of(policy: str, scenario: Scenario, vehicles: float, seed: int, **options: Any) -> dict[str, Any]:
    """Summarise as few episodes as have this many vehicles."""
    episodes = math.ceil(vehicles / len(draw_arrivals(scenario, EpisodeName(seed, 0)).due))
    trial = Trial(Contestant.of(policy), scenario, episodes, seed, options)
    played = (play(trial.contestant, scenario, seed, each, options) for each in trial.batches())
    episodes_played = [trips for batch in played for trips in batch]
    humans = np.concatenate([trips["delay"][trips["human"]] for trips in episodes_played])
    return summarise(*episodes_played) | {"humans_delay": humans.mean() if len(humans) else math.nan}


def costs(
    roads: tyro.conf.Positional[tuple[str, ...]] = ROADS,
    shares: tuple[float, ...] = (0.3, 0.5, 0.8, 1.0),
    vehicles: int = 1000,
) -> None:
    """Give the mean cost of `replan` and of shielded full throttle, and the humans' delay with and without `replan`."""
    ratios = collections.defaultdict[float, list[float]](list)
    for road in roads:
        scenario = scenario_of(road)
        alone = summary_of("human", with_share(scenario, 0.0), vehicles, EVALUATION_SEED)["mean_delay"]
        print(f"{Path(road).stem}: humans alone lose {alone:.1f} s", flush=True)
        for share in shares:
            ours = summary_of("replan", with_share(scenario, share), vehicles, EVALUATION_SEED)
            plain = summary_of("full-throttle", with_share(scenario, share), vehicles, EVALUATION_SEED, shield=True)
            ratios[share].append(ours["mean_cost"] / plain["mean_cost"])
            humans = f", humans lose {ours['humans_delay']:.1f} s" if share < 1 else ""
            faults = {name: count for name in INCIDENTS if (count := ours[name] + plain[name])}
            print(f"  {share:g}: {ours['mean_cost']:.2f} against {plain['mean_cost']:.2f}{humans}", faults or "")
    for share, each in ratios.items():
        mean, worse = statistics.geometric_mean(each), sum(ratio > 1 for ratio in each)
        print(f"at {share:g}: a ratio of {mean:.2f} in the mean, {max(each):.2f} at worst, and above 1 on {worse}")


def safety(
    roads: tyro.conf.Positional[tuple[str, ...]] = ROADS,
    seeds: tuple[int, int] = (0, 100),
    vehicles: int = 12_000,
    planned_vehicles: int = 400,
    most_scale: int = 3,
) -> None:
    """Draw a setting from each of a range of seeds, and count the incidents under the shield and the planners.

    Overloads are slow to play, and so is the shield that keeps backup plans, so those get fewer vehicles.
    """
    total = collections.Counter[str]()
    for seed in range(*seeds):
        draw, started = np.random.default_rng(seed), time.process_time()
        road, scale = roads[draw.integers(len(roads))], float(draw.integers(1, most_scale + 1))
        traffic: dict[str, Any] = {"automated_share": float(draw.choice((0.0, 0.3, 0.5, 0.8, 1.0)))}
        traffic |= {"lights": bool(draw.integers(2))} | ({"types": LONG_VEHICLES} if draw.random() < 0.3 else {})
        try:
            scenario = at_scale(Scenario(scenario_of(road), traffic=traffic), scale)
        except InputError as refusal:  # A road may have no lights, and a route file has its own types.
            print(seed, Path(road).stem, "is refused:", refusal)
            continue
        shielded, planner = str(draw.choice(SHIELDED)), str(draw.choice(("expert", "replan")))
        many = planned_vehicles if keeps_schedules(scenario) else vehicles
        played = {shielded: summary_of(shielded, scenario, many / scale**2, seed, shield=True)}
        played[planner] = summary_of(planner, scenario, planned_vehicles / scale**2, seed)
        for policy, summary in played.items():
            faults = {name: summary[name] for name in INCIDENTS if summary[name]}
            total.update(faults | {policy: summary["total"]})
            print(
                seed, Path(road).stem, f"×{scale:g}", traffic | {"types": "types" in traffic}, policy, faults or "clean"
            )
        print(f"  {time.process_time() - started:.0f} s, so far {dict(total)}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    tyro.extras.subcommand_cli_from_dict({each.__name__: each for each in (costs, safety)})
