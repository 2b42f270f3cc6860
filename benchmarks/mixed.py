"""Mixed traffic: whether the humans are believable, what a junction can serve, and what it costs in speed."""

import math
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import tyro

import cav_env
from benchmarks.roads.fcd_check import check_motion
from cav_env import Scenario, intersections_v1
from cav_env.reports.fcd_file import write_fcd
from cav_env.reports.played_episode import PlayedEpisode
from cav_env.scenarios.named import URBAN
from cav_env.scenarios.shares import with_share
from cav_env.scoring.evaluation import Trial
from cav_env.scoring.report import summarise
from cav_env.scoring.runner import Contestant, play
from cav_env.sim.arrays import EXITED
from cav_env.utils.seeding import EVALUATION_SEED

DRIVERS: dict[str, tuple[str, dict[str, Any]]] = {
    "expert": ("expert", {}),
    "replan": ("replan", {}),
    "human": ("human", {}),
    "shielded random": ("random", {"shield": True}),
    "shielded full-throttle": ("full-throttle", {"shield": True}),
}
MAJOR_FLOWS = (300, 600, 900)  # veh/h
_CRITICAL_GAP, _FOLLOW_UP = 6.5, 4.0  # s: the Manual's, for a minor through movement
_WARM_UP = 100.0  # s


def judged(scenario: Scenario, driver: str, episode: int = 0) -> tuple[int, float]:
    """From the floating-car data alone: the overlaps, and the hardest braking of a human."""
    policy, options = DRIVERS[driver]
    run = PlayedEpisode(Trial(Contestant.of(policy), scenario, 1, EVALUATION_SEED, options), episode)
    names = np.array(run.names or np.arange(len(run.trips)).astype(str))
    with tempfile.TemporaryDirectory() as folder:
        write_fcd(file := Path(folder, "fcd.xml"), run)
        return check_motion(file, set(names[run.trips["human"]].tolist()))


def manuals_capacity(major_flow: float) -> float:
    """In veh/h: the potential capacity of the Highway Capacity Manual."""
    return major_flow * math.exp(-major_flow * _CRITICAL_GAP / 3600) / -math.expm1(-major_flow * _FOLLOW_UP / 3600)


def _outflow(scenario: Scenario, policy: str, episodes: int, origins: tuple[str, ...]) -> float:
    """In veh/h, from the warm-up's end until the demand's."""
    end, paths = scenario.to_dict()["demand"]["duration"], scenario.road.paths
    chosen = [number for number, path in enumerate(paths) if path.origin in origins]
    trips = np.concatenate(play(Contestant.of(policy), scenario, EVALUATION_SEED, range(episodes), {}))
    if summarise(trips)["clean_share"] < 1:
        raise RuntimeError(f"{policy} had an incident")
    counted = (trips["outcome"] == EXITED) & np.isin(trips["path"], chosen)
    return (counted & (trips["gone"] >= _WARM_UP) & (trips["gone"] < end)).sum() * 3600 / (end - _WARM_UP) / episodes


def _through_traffic(per_hour: dict[str, float], duration: float, **road: float) -> dict[str, Any]:
    flows = [{"origin": arm, "destination": arm, "per_hour": flow} for arm, flow in per_hour.items()]
    return {"road": {"junctions": 1, **road}, "demand": {"flows": flows, "duration": duration}}


def minor_capacity(major_flow: float, episodes: int = 20) -> float:
    """What a queue that never ends gets across a major road, whose flow is half in each direction."""
    traffic = _through_traffic({"EB": major_flow / 2, "WB": major_flow / 2, "NB1": 900}, 1000.0)
    return _outflow(with_share(Scenario(URBAN, **traffic), 0.0), "human", episodes, ("NB1",))


def capacity() -> None:
    """The humans' minor-road capacity beside the Manual's."""
    for flow in MAJOR_FLOWS:
        ours, theirs = minor_capacity(flow), manuals_capacity(flow)
        print(f"against {flow} veh/h: {ours:.0f}, and in the Manual {theirs:.0f} ({ours / theirs - 1:+.0%})")


def yan_and_wus_junction() -> Scenario:
    traffic = _through_traffic(dict.fromkeys(("EB", "WB", "NB1", "SB1"), 700), 1100.0, approach_length=100)
    traffic["demand"]["entry_speed"] = [13, 13]
    return Scenario(URBAN, **traffic, limits={"max_speed": 13, "merge_speed": 13})


def outflow(episodes: int = 2) -> None:
    """Yan and Wu's junction: veh/h that leave under `replan`, of the 2,800 that come."""
    scenario, arms = yan_and_wus_junction(), ("EB", "WB", "NB1", "SB1")
    for share in (0.0, 1 / 3, 0.5, 0.7, 0.9, 1.0):
        print(f"{share:.2f}: {_outflow(with_share(scenario, share), 'replan', episodes, arms):.0f}", flush=True)
    print(f"signal-actuated: {_outflow(scenario, 'signal-actuated', episodes, arms):.0f}")


def speed(worlds: int = 256, steps: int = 600, rounds: int = 5) -> None:
    """Vehicle-steps a second on urban, at shares of 0.5 and 1 in turn. The policy `human` drives, off the clock."""
    rates: dict[float, list[float]] = {0.5: [], 1.0: []}
    for _ in range(rounds):
        for share, measured in rates.items():
            env = intersections_v1.vector_env(URBAN, num_worlds=worlds, automated_share=share)
            policy, (observations, info), seconds, moved = cav_env.make_policy("human", env), env.reset(seed=0), 0.0, 0
            for _ in range(steps):
                actions, start = policy(observations, info), time.process_time()
                observations, *_, info = env.step(actions)
                seconds, moved = seconds + time.process_time() - start, moved + (info["active"] | info["human"]).sum()
            measured.append(moved / seconds)
    mixed, automated = (float(np.median(measured)) for measured in rates.values())
    print(f"{mixed:,.0f} at 0.5 and {automated:,.0f} at 1: a ratio of {mixed / automated:.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    tyro.extras.subcommand_cli_from_dict({each.__name__: each for each in (capacity, outflow, speed)})
