"""cav-env evaluate"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cav_env.cli.arguments import chosen_scenario
from cav_env.cli.output import print_json, print_summaries, progress_of
from cav_env.scoring.evaluation import scoreboard
from cav_env.scoring.runner import Contestant
from cav_env.world.errors import InputError
from cav_env.world.scenario import DEFAULT_SCENARIO, Scenario
from cav_env.world.seeding import EVALUATION_SEED


@dataclass
class Command:
    """Score policies. On each scenario they all meet the same arrivals."""

    policy: tuple[str, ...] = ("expert", "fifo")
    """Policies' names, or paths of saved ones."""
    scenario: tuple[str, ...] = (DEFAULT_SCENARIO,)
    """Scenarios' names, or paths of TOML files."""
    arrivals: Path | None = None
    """A CSV file with the columns time, origin, destination and speed. It replaces the scenario's demand."""
    episodes: int = 100
    """How many episodes for each policy and scenario."""
    seed: int = EVALUATION_SEED
    """The seed of the arrivals. Training never uses the default."""
    bound: bool = False
    """Add each policy's gap to a mean travel time that no clean episode can beat."""
    json: bool = False
    """Print JSON instead of a table."""

    def execute(self) -> None:
        if not self.policy or not self.scenario:
            raise InputError(f"--{'scenario' if self.policy else 'policy'} needs at least one value")
        scenarios = [chosen_scenario(scenario, self.arrivals) for scenario in self.scenario]
        results = compare(self.policy, scenarios, self.episodes, self.seed, self.bound)
        if self.json:
            print_json({"results": results})
        else:
            print_summaries(results)


def compare(
    policies: Sequence[str], scenarios: Sequence[Scenario], episodes: int, seed: int, bound: bool = False
) -> list[dict[str, Any]]:
    contestants = [Contestant.of(policy) for policy in policies]
    with progress_of("scoring") as show:
        reports = scoreboard(contestants, scenarios, episodes, seed, {}, bound, progress=show)
    return [report.to_dict() for report in reports]
