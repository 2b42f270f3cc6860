"""The centralised scheduler against its lower bound and the decentralised one."""

import time

import numpy as np
import tyro

from cav_env import Scenario
from cav_env.planning.centralised.scheduler import plan_centrally
from cav_env.planning.coordinator import Coordinator, Options
from cav_env.planning.episode import Episode
from cav_env.planning.offline import plan_in_order_of_entry
from cav_env.scenarios.scenario import draw_arrivals
from cav_env.utils.seeding import EVALUATION_SEED, EpisodeName


def main(scenario: tuple[str, ...] = ("all-paths-15", "all-paths-75", "four-paths-1200"), episodes: int = 50) -> None:
    """Print the mean travel times, the share proven optimal, and the time taken."""
    queueing = Scenario("heavy")  # under FIFO this needs the rear-end kernel, which must not compile while timed
    plan_in_order_of_entry(
        Episode(queueing, draw_arrivals(queueing, EpisodeName(0, 0))), Coordinator(queueing, Options(fifo=True))
    )
    for chosen in map(Scenario, scenario):
        rows = []
        for number in (0, *range(episodes)):  # the first run loads the kernels
            episode = Episode(chosen, draw_arrivals(chosen, EpisodeName(EVALUATION_SEED, number)))
            exits = [plan.times[-1] for plan in plan_in_order_of_entry(episode, Coordinator(chosen)).values()]
            started = time.perf_counter()
            result = plan_centrally(episode)
            rows.append((np.mean(exits) - episode.arrivals.due.mean(), *result[1:], time.perf_counter() - started))
        decentralised, centralised, bound, proven, seconds = np.array(rows[1:]).T
        in_order = (bound <= centralised) & (centralised <= decentralised + 1e-9)
        print(
            f"{chosen.name}: bound {bound.mean():.2f} s, centralised {centralised.mean():.2f} s, decentralised "
            f"{decentralised.mean():.2f} s, in that order in {in_order.sum()} of {episodes}; "
            f"{np.mean(centralised / bound) - 1:.1%} above the bound; {proven.sum():.0f} proven optimal; "
            f"takes {seconds.mean():.2f} s, at most {seconds.max():.2f} s"
        )


if __name__ == "__main__":
    tyro.cli(main)
