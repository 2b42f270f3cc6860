"""`replan` between the expert and the centralised scheduler, and the time that it takes for an entry."""

import time

import numpy as np
import tyro

import cav_env
from cav_env.planning.episode import Episode
from cav_env.planning.offline import plan_in_order_of_entry
from cav_env.planning.replanning import Replanner
from cav_env.scenarios.scenario import Scenario, draw_arrivals
from cav_env.utils.seeding import EpisodeName


def entry_times(scenario: Scenario, episodes: int) -> np.ndarray:
    """Milliseconds of CPU for each entry. A first episode loads the kernels, and does not count."""
    times = []
    for number in range(episodes + 1):
        episode, ticks = Episode(scenario, draw_arrivals(scenario, EpisodeName(0, number)), True), [time.thread_time()]
        plan_in_order_of_entry(episode, Replanner(scenario), lambda ticks=ticks: ticks.append(time.thread_time()))
        times.append(1e3 * np.diff(ticks))
    return np.concatenate(times[1:])


def main(scenario: tuple[str, ...] = ("all-paths-30", "all-paths-75", "four-paths-1200"), episodes: int = 50) -> None:
    for name in scenario:
        policies = ("expert", "replan", "centralised")
        expert, replan, central = (cav_env.evaluate(each, name, episodes).to_dict()["mean_delay"] for each in policies)
        times = entry_times(Scenario(name), 20)
        print(
            f"{name:<18}delay {expert:.2f}, {replan:.2f}, {central:.2f} s  cut {1 - replan / expert:.0%}  "
            f"gap closed {(expert - replan) / (expert - central):.0%}  "
            f"an entry {times.mean():.1f} ms, 99% under {np.percentile(times, 99):.1f}, at most {times.max():.1f}",
            flush=True,
        )


if __name__ == "__main__":
    tyro.cli(main)
