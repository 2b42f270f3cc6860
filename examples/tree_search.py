"""A beam search over the tree of crossing orders takes the place of the expert's first come, first served."""

from dataclasses import dataclass
from typing import Any

import tyro

import cav_env
from cav_env import intersections_v1


@dataclass
class BeamSearch:
    """A node at depth d has fixed the first d vehicles, and each of its children adds one origin's next vehicle.

    A node is valued by a rollout, in which the other vehicles follow in their present order.
    """

    width: int = 8  # The search keeps this many nodes at each depth.
    least_saving: float = 0.05  # A new order must save this many seconds.

    def __call__(self, request: Any) -> tuple[int, ...]:
        origins = dict(zip(request.order, request.vehicles.origin.tolist(), strict=True))
        delays = {request.order: request.delay(request.order)}
        beam = [request.order]
        for depth in range(len(request.order) - 1):
            children = []
            for order in beam:
                fixed, rest = order[:depth], order[depth:]
                heads = {origins[vehicle]: vehicle for vehicle in reversed(rest)}  # Nobody can overtake on the way in.
                for head in reversed(heads.values()):
                    children.append((*fixed, head, *(each for each in rest if each != head)))
            delays |= {order: request.delay(order) for order in children if order not in delays}
            # Of the nodes that have fixed the same vehicles, only the best is kept, which keeps the beam varied.
            best: dict[frozenset[int], tuple[int, ...]] = {}
            for order in sorted(children, key=lambda order: round(delays[order], 6)):
                best.setdefault(frozenset(order[: depth + 1]), order)
            beam = list(best.values())[: self.width]
        return beam[0] if delays[beam[0]] < delays[request.order] - self.least_saving else request.order


def main(scenario: str = "heavy", episodes: int = 50, width: int = 8) -> dict[str, float]:
    search = cav_env.make_policy("expert", intersections_v1.parallel_env(scenario), order=BeamSearch(width))
    costs = {}
    for name, policy in {"expert": "expert", "replan": "replan", "tree search": search}.items():
        score = cav_env.evaluate(policy, scenario, episodes).to_dict()
        costs[name] = score["mean_cost"]
        print(f"{name:<12} mean cost {costs[name]:.2f} s, {score['clean_share']:.1%} clean")
    return costs


if __name__ == "__main__":
    tyro.cli(main)
