"""Record the expert, and fit a network to its actions. Needs the [train] extra."""

import tempfile

import torch
import tyro
from torch import nn

import cav_env
import cav_env.datasets


def main(
    dataset: str | None = None, recorded: int = 100, updates: int = 5000, episodes: int = 20, seed: int = 0
) -> tuple[list[float], dict]:
    """Without --dataset, a folder from `cav-env dataset`, it records some episodes of its own."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)  # more only slow a network this small
    with tempfile.TemporaryDirectory() as folder:
        if dataset is None:
            # Noise takes the vehicles to states from which the expert has to recover. The labels stay clean.
            dataset = f"{folder}/expert"
            cav_env.datasets.record("expert", "light", recorded, seed, out=dataset, action_noise=0.1)
        data = cav_env.datasets.load(dataset)
        observations, labels = torch.tensor(data["observations"]), torch.tensor(data["expert_actions"])

    network = nn.Sequential(
        nn.Linear(observations.shape[1], 128), nn.ReLU(), nn.Linear(128, 128), nn.ReLU(), nn.Linear(128, 1)
    )
    optimiser, losses = torch.optim.Adam(network.parameters(), 2e-3), []
    for _ in range(updates):
        rows = torch.randint(len(observations), (512,))
        loss = nn.functional.mse_loss(network(observations[rows]), labels[rows])
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        losses.append(loss.item())

    observation = data.manifest["observation"]
    scenario = cav_env.Scenario(**data.manifest["scenario"])
    with torch.no_grad():
        score = cav_env.evaluate(
            lambda rows: network(torch.tensor(rows)).numpy(), scenario, episodes, observation=observation
        ).to_dict()
    print(f"loss {losses[0]:.3f} at first, {losses[-1]:.3f} at last; {score['clean_share']:.1%} of vehicles are clean")
    return losses, score


if __name__ == "__main__":
    tyro.cli(main)
