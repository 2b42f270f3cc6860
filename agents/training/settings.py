"""A run's `Settings` say what it was asked to do, and its `Effort` says how far it has come."""

import dataclasses
from typing import Any

from cav_env.scenarios.scenario import Scenario


@dataclasses.dataclass
class Settings:
    """The settings are plain data, which a checkpoint keeps. The budget is either `minutes` or `steps`."""

    algorithm: str
    scenario_tables: list[dict[str, Any]]
    seed: int
    minutes: float | None = None
    steps: int | None = None
    options: dict[str, Any] = dataclasses.field(default_factory=dict)  # These are the environment's.
    dataset: str | None = None  # This is the dataset's folder.
    init: dict[str, Any] | None = None  # This is the provenance of the policy that the run starts from.
    reward_weights: dict[str, float] = dataclasses.field(default_factory=dict)  # These replace the trainer's own.
    # The run also trains on the training splits of these tracks of the benchmark.
    tracks: list[str] = dataclasses.field(default_factory=list)
    bfloat16: bool = False

    def scenarios(self) -> list[Scenario]:
        return [Scenario(**table) for table in self.scenario_tables]

    def labels(self) -> list[str]:
        """Return each scenario's name, followed by its automated share and its lights where those are not the usual."""
        labels = []
        for table in self.scenario_tables:
            traffic = table.get("traffic", {})
            share = f" at share {traffic['automated_share']:g}" if "automated_share" in traffic else ""
            labels.append(table["name"] + share + " with lights" * traffic.get("lights", False))
        return labels

    def share_done(self, effort: "Effort") -> float:
        if self.steps is not None:
            return min(effort.agent_steps / self.steps, 1.0)
        assert self.minutes is not None
        return min(effort.seconds / (60.0 * self.minutes), 1.0)


@dataclasses.dataclass
class Effort:
    """The effort is summed over the command that started a run and every command that resumed it."""

    commands: list[str] = dataclasses.field(default_factory=list)
    agent_steps: int = 0
    seconds: float = 0.0
    cpu_seconds: float = 0.0
