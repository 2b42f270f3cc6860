"""An example is an observation with the expert's action. It is read from a dataset, or labelled as it is played."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cav_env.agents.saved_policy import NeuralNetwork, Row
from cav_env.agents.training.environments import Environments
from cav_env.benchmark.suite import refuse_test_roads
from cav_env.datasets.loading import Dataset, read_manifest
from cav_env.datasets.shards import MANIFEST
from cav_env.observations.features import Observation
from cav_env.scenarios.scenario import Scenario
from cav_env.utils.errors import InputError
from cav_env.utils.seeding import EVALUATION_SEED

ROWS = 8192  # Examples come about this many at a time.


class Examples(NamedTuple):
    observations: np.ndarray  # The shape is (n, features).
    actions: np.ndarray  # The shape is (n,).


def training_manifest(folder: Path) -> dict[str, Any]:
    """Return a dataset's manifest, or refuse a dataset that may not be trained on. No shard is read."""
    if not (folder / MANIFEST).exists() and (folder / "0" / MANIFEST).exists():
        raise InputError(f"{folder} holds a dataset for each of several scenarios; name one, such as {folder / '0'}")
    manifest = read_manifest(folder)
    if manifest["seed"] == EVALUATION_SEED:
        raise InputError(f"{folder} was recorded on seed {EVALUATION_SEED}, which is kept for evaluation; use another")
    if "expert_actions" not in manifest["arrays"] or not manifest["transitions"]:
        raise InputError(f"{folder} has no expert's actions to learn from")
    refuse_test_roads([Scenario(**manifest["scenario"])])
    return manifest


def read_examples(dataset: Dataset, reads: Row, features: int, random: np.random.Generator) -> Iterator[Examples]:
    """Yield a dataset's examples over and over, with one shard in memory. Each is fitted to so many `features`."""
    while True:
        for shard in dataset.shards(("observations", "expert_actions")):
            seen, labels = shard["observations"], shard["expert_actions"].reshape(-1)
            observations = seen.reshape(len(seen), math.prod(seen.shape[1:]))
            if isinstance(reads, Observation):
                observations = reads.as_trained(observations, features)
            for rows in np.array_split(random.permutation(len(labels)), max(len(labels) // ROWS, 1)):
                yield Examples(observations[rows], labels[rows])


def play_examples(envs: Environments, policy: NeuralNetwork, policy_share: float) -> Examples:
    """Return new examples, for which the policy drives in about this share of the slots and the expert in the rest."""
    observations: list[np.ndarray] = []
    labels: list[np.ndarray] = []
    while sum(map(len, labels)) < ROWS:
        observations.append(envs.observations)
        labels.append(envs.expert_actions())
        actions, rows = labels[-1].copy(), envs.in_share(policy_share)
        actions[rows] = policy(envs.observations[rows])[:, 0]
        envs.step(actions)
    return Examples(np.concatenate(observations), np.concatenate(labels))
