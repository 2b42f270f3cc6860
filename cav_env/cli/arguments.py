"""Arguments that several commands share."""

from dataclasses import dataclass
from pathlib import Path

from cav_env.world.errors import whole_number
from cav_env.world.scenario import DEFAULT_SCENARIO, Scenario, as_scenario
from cav_env.world.seeding import EpisodeName


def chosen_scenario(scenario: str, arrivals: Path | None) -> Scenario:
    if arrivals is None:
        return as_scenario(scenario)
    name = arrivals.name if scenario == DEFAULT_SCENARIO else f"{arrivals.name} on {as_scenario(scenario).name}"
    return Scenario(scenario, name=name, demand={"arrivals": arrivals})


@dataclass
class OneEpisode:
    scenario: str = DEFAULT_SCENARIO
    """A scenario's name, or the path of a TOML file."""
    arrivals: Path | None = None
    """A CSV file with the columns time, origin, destination and speed. It replaces the scenario's demand."""
    seed: int = 0
    """The seed of the arrivals."""
    episode: int = 0
    """Which of the seed's episodes."""
    json: bool = False
    """Print JSON instead of tables."""

    def episode_name(self) -> EpisodeName:
        return EpisodeName(whole_number("--seed", self.seed, 0), whole_number("--episode", self.episode, 0))
