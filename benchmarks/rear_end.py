"""How often the rear-end constraint binds, and how often its analytic solution gives way to the QP."""

import collections

import tyro
from safety_sweep import BURSTS

from cav_env import Scenario
from cav_env.planning.coordinator import Coordinator, Options
from cav_env.planning.episode import Episode
from cav_env.planning.offline import plan_in_order_of_entry
from cav_env.scenarios.scenario import draw_arrivals
from cav_env.utils.seeding import EVALUATION_SEED, EpisodeName


def main(episodes: int = 200) -> None:
    """Count plans over every burst."""
    for fifo in (False, True):
        counts: collections.Counter[str] = collections.Counter()
        for scenario in map(Scenario, BURSTS):
            for number in range(episodes):
                episode = Episode(scenario, draw_arrivals(scenario, EpisodeName(EVALUATION_SEED, number)), stepped=True)
                plans = plan_in_order_of_entry(episode, Coordinator(scenario, Options(fifo=fifo)))
                counts.update(plan.rear_end for plan in plans.values())
        binding = counts["analytic"] + counts["numerical"]
        print(
            f"{'fifo' if fifo else 'expert'}: it binds in {binding} of {counts.total()} plans; "
            f"the QP solves {counts['numerical']} of those ({counts['numerical'] / max(binding, 1):.1%})"
        )


if __name__ == "__main__":
    tyro.cli(main)
