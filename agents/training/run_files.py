"""A training run leaves a policy, a learning curve, logs, and a checkpoint from which it can be resumed."""

import dataclasses
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cav_env.agents.archives import Format
from cav_env.agents.saved_policy import NeuralNetwork, network_arrays, network_from, policy_file, row_header, stored_row
from cav_env.agents.training.settings import Effort, Settings
from cav_env.benchmark.suite import TRACKS
from cav_env.observations.catalogue import stored_observation
from cav_env.utils.errors import InputError

# Version 1 names its observation only by the option `env`. Up to version 2 there is `mixture` in place of `tracks`.
CHECKPOINT_FILES = Format("checkpoint", version=3)
# A point of the learning curve has `agent_steps`, `seconds` and `scores`, with a summary for each scenario.
Point = dict[str, Any]


class RunFiles(NamedTuple):
    policy: Path
    checkpoint: Path
    curve: Path
    logs: Path

    @classmethod
    def at(cls, out: Path) -> "RunFiles":
        """Return the files in a run's folder, or those beside a policy's file, which are named after it."""
        policy = policy_file(out)
        prefix = "" if policy.name == "policy.npz" else f"{policy.stem}."
        return cls(policy, *(policy.with_name(prefix + name) for name in ("checkpoint.npz", "curve.png", "logs")))


@dataclasses.dataclass
class Checkpoint:
    settings: Settings
    feature_names: tuple[str, ...] = ()
    networks: dict[str, NeuralNetwork] = dataclasses.field(default_factory=dict)
    optimizer: dict[str, np.ndarray] = dataclasses.field(default_factory=dict)
    effort: Effort = dataclasses.field(default_factory=Effort)
    curve: list[Point] = dataclasses.field(default_factory=list)

    def save(self, file: Path) -> None:
        header = {
            "settings": dataclasses.asdict(self.settings),
            **row_header(self.networks["actor"].reads),
            "feature_names": self.feature_names,
            "networks": list(self.networks),
            "effort": dataclasses.asdict(self.effort),
            "curve": self.curve,
        }
        arrays = dict(self.optimizer)
        for role, network in self.networks.items():
            arrays |= network_arrays(network, f"{role}_")
        CHECKPOINT_FILES.write(file, header, arrays)

    @classmethod
    def load(cls, file: Path) -> "Checkpoint":
        if not file.is_file():
            raise InputError(f"there is no run to resume: {file} does not exist")
        with CHECKPOINT_FILES.read(file) as (header, arrays):
            names = tuple(header["feature_names"])
            options = header["settings"]["options"]
            if header["version"] == 1:
                environment = f"intersections_{options.pop('env', 'v0')}"
                options["observation"] = stored_observation({"environment": environment}).name
            if header["settings"].pop("mixture", False):
                header["settings"]["tracks"] = list(TRACKS)
            reads = stored_row(header | {"observation": options["observation"]})
            networks = {role: network_from(arrays, reads, len(names), f"{role}_") for role in header["networks"]}
            optimizer = {name: array for name, array in arrays.items() if name.startswith("adam_")}
            _check_optimizer(optimizer, networks.values())
            settings, effort = Settings(**header["settings"]), Effort(**header["effort"])
            return cls(settings, names, networks, optimizer, effort, list(header["curve"]))


def _check_optimizer(arrays: dict[str, np.ndarray], networks: Iterable[NeuralNetwork]) -> None:
    """Refuse a state that does not fit the networks, because torch's fused Adam would write beyond its arrays."""
    layers = [layer for network in networks for layer in (*network.encoder, *network.trunk, *(network.attention or ()))]
    expected: dict[str, tuple[int, ...]] = {}
    for index, shape in enumerate(part.T.shape for layer in layers for part in layer):
        if f"adam_{index}_step" in arrays:  # A network that has not been trained yet has no state.
            expected |= {f"adam_{index}_step": (), f"adam_{index}_exp_avg": shape, f"adam_{index}_exp_avg_sq": shape}
    if {name: array.shape for name, array in arrays.items()} != expected:
        raise ValueError("the optimizer's state does not fit the networks")
