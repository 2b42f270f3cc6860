"""A control barrier function on the view: each vehicle goes as fast as two linear constraints allow.

Vehicles cross in the order in which they entered. One keeps a speed-dependent distance behind its leader, and behind
each earlier vehicle at their shared conflict, as if the two were in one lane that ends there. That distance is phased
in along the approach, as in Xiao and Cassandras, "Decentralized optimal merging control for connected and automated
vehicles with safety constraint guarantees" (Automatica, 2021).
"""

import functools
import math

import numpy as np
import tyro

import cav_env

TIME_GAP, SPARE_METRES = 1.9, 2.0  # At a conflict, the barrier keeps this many seconds and metres between two vehicles.
LEADER_TIME_GAP, LEADER_METRES = 1.6, 6.0
RATE = 0.5  # A barrier may shrink by this share of itself in a second.
PHASED_IN = 0.7  # The whole distance holds from this share of the way to the junction.


class Barrier:
    """This is a `policy_factory`: it is made from a batched environment, and called at each step."""

    def __init__(self, env) -> None:
        self._view, self._limits = env.view, env.scenario.limits
        self._conflicts_of = functools.cache(self._shared_conflicts)

    def __call__(self, observations: np.ndarray, info: dict) -> np.ndarray:
        actions = np.zeros((*self._view.shape, 1), np.float32)
        for world, vehicles in enumerate(self._view.vehicles):
            slots = np.flatnonzero(vehicles.present)
            states = vehicles[slots][["id", "path", "position", "speed", "x", "y", "heading"]].tolist()
            for slot, own in zip(slots, states, strict=True):
                most = min(bound for other in states for bound in self._bounds(own, other))
                actions[world, slot] = most / (
                    self._limits.max_acceleration if most > 0 else -self._limits.min_acceleration
                )
        return actions.clip(-1.0, 1.0)

    def _shared_conflicts(self, path: int, other: int) -> list[tuple[float, float, float]]:
        """Return where each conflict of two paths starts along the first and the second, and ends along the second."""
        mine, theirs = (self._view.map.paths[each].conflicts for each in (path, other))
        return [(a.start, b.start, b.end) for a in mine for b in theirs if a.zone == b.zone and a.side != b.side]

    def _bounds(self, own: tuple, other: tuple):
        """Yield the highest acceleration that each barrier against another vehicle allows: ḣ ≥ −RATE·h."""
        number, path, position, speed, x, y, heading = own
        its_number, its_path, its_position, its_speed, its_x, its_y, its_heading = other
        yield self._limits.max_acceleration
        offset = complex(its_x - x, its_y - y) * complex(math.cos(heading), -math.sin(heading))
        if offset.real > 0 and abs(offset.imag) < 1.5 and math.cos(its_heading - heading) > 0.7:
            barrier = offset.real - LEADER_METRES - LEADER_TIME_GAP * speed
            yield (its_speed - speed + RATE * barrier) / LEADER_TIME_GAP
        if its_number < number:
            for start, its_start, its_end in self._conflicts_of(path, its_path):
                if position < start and its_position < its_end + TIME_GAP * its_speed:
                    share = min(max(position, 1.0) / (PHASED_IN * start), 1.0)
                    behind = (start - position) - (its_start - its_position)
                    barrier = behind - share * (SPARE_METRES + TIME_GAP * speed)
                    yield (its_speed - speed + RATE * barrier) / TIME_GAP


def main(scenario: str = "crossing", episodes: int = 10) -> dict[str, dict]:
    reports = {
        "barrier": cav_env.evaluate(policy_factory=Barrier, scenario=scenario, episodes=episodes),
        **{name: cav_env.evaluate(name, scenario, episodes) for name in ("expert", "full-throttle")},
    }
    results = {name: report.to_dict() for name, report in reports.items()}
    for name, result in results.items():
        print(f"{name}: mean cost {result['mean_cost']:.2f} s, {result['clean_share']:.1%} of vehicles clean")
    return results


if __name__ == "__main__":
    tyro.cli(main)
