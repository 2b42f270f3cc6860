"""Clone a planner from its demonstrations on the benchmark's roads, and score the clone. Needs the [train] extra.

cav-env dataset --track automated --policy replan --observation neighbours --out runs/demos
python examples/clone_for_benchmark.py --demonstrations runs/demos
"""

from pathlib import Path

import numpy as np
import torch
import tyro
from torch import nn

import cav_env


def main(
    demonstrations: Path, track: str = "automated", rows_per_road: int = 4000, updates: int = 20_000, seed: int = 0
) -> tuple[list[float], dict]:
    """The demonstrations are a folder from `cav-env dataset --track`, which has a dataset for each road."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)  # More threads only slow a network this small.
    random, seen, done = np.random.default_rng(seed), [], []
    for manifest in sorted(demonstrations.glob("*/manifest.json")):
        data = cav_env.datasets.load(manifest.parent)
        rows = random.permutation(len(data["actions"]))[:rows_per_road]
        seen.append(data["observations"][rows])
        done.append(data["actions"][rows])  # These are the recorded policy's. `expert_actions` are always the expert's.
    observations, labels = torch.tensor(np.concatenate(seen)), torch.tensor(np.concatenate(done))

    network = nn.Sequential(
        nn.Linear(observations.shape[1], 128), nn.ReLU(), nn.Linear(128, 128), nn.ReLU(), nn.Linear(128, 1)
    )
    optimiser, losses = torch.optim.Adam(network.parameters(), 1e-3), []
    for _ in range(updates):
        batch = torch.randint(len(observations), (512,))
        loss = nn.functional.smooth_l1_loss(network(observations[batch]), labels[batch], beta=0.1)
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        losses.append(loss.item())

    @torch.no_grad()
    def clone(rows: np.ndarray) -> np.ndarray:
        return network(torch.tensor(rows)).numpy()

    result = cav_env.benchmark.run(clone, track, "validation", observation=data.manifest["observation"])
    print(f"The clone scores {result['score']:.2f}, and {result['clean_share']:.1%} of the vehicles are clean.")
    return losses, result


if __name__ == "__main__":
    tyro.cli(main)
