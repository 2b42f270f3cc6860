"""What a training run was asked to do, and how far it has come."""

import dataclasses
from typing import Any

from cav_env.scenarios.scenario import Scenario


@dataclasses.dataclass
class Settings:
    """Plain data, which a checkpoint keeps. The budget is either `minutes` or `steps`."""

    algorithm: str
    scenario_tables: list[dict[str, Any]]
    seed: int
    minutes: float | None = None
    steps: int | None = None
    options: dict[str, Any] = dataclasses.field(default_factory=dict)  # the environment's
    dataset: str | None = None  # its folder
    init: dict[str, Any] | None = None  # the provenance of the policy that it starts from
    reward_weights: dict[str, float] = dataclasses.field(default_factory=dict)  # in place of the trainer's own
    mixture: bool = False  # it trains on that, and the scenarios are only scored

    def scenarios(self) -> list[Scenario]:
        return [Scenario(**table) for table in self.scenario_tables]

    def labels(self) -> list[str]:
        """For each scenario: its name, which is the same at every share, and the share if it has humans."""
        return [
            table["name"] + (f" at share {table['traffic']['automated_share']:g}" if "traffic" in table else "")
            for table in self.scenario_tables
        ]

    def share_done(self, effort: "Effort") -> float:
        if self.steps is not None:
            return min(effort.agent_steps / self.steps, 1.0)
        assert self.minutes is not None
        return min(effort.seconds / (60.0 * self.minutes), 1.0)


@dataclasses.dataclass
class Effort:
    """Summed over the commands that made a run: the first, and each that resumed it."""

    commands: list[str] = dataclasses.field(default_factory=list)
    agent_steps: int = 0
    seconds: float = 0.0
    cpu_seconds: float = 0.0
