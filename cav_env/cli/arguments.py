"""Arguments that several commands share."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any, Literal

import tyro

from cav_env.benchmark.suite import road_named
from cav_env.envs.options import MESSAGE_OPTIONS, Options, check_environment, parse_options
from cav_env.scenarios.scenario import DEFAULT_SCENARIO, Scenario, as_scenario
from cav_env.scenarios.shares import with_lights
from cav_env.utils.errors import InputError, whole_number
from cav_env.utils.seeding import EpisodeName

TrackName = Literal["automated", "mixed", "lights"]


def named_scenario(text: str) -> Scenario:
    """Return the scenario that an argument names, which may be a road of the benchmark."""
    road = road_named(text)
    return as_scenario(text) if road is None else road.scenario()


def chosen_scenario(scenario: str, arrivals: Path | None, lights: bool = False) -> Scenario:
    """Return the scenario that the flags name. Without `lights`, its own setting holds."""
    base = named_scenario(scenario)
    if arrivals is None:
        return with_lights(base, lights or None)
    name = arrivals.name if scenario == DEFAULT_SCENARIO else f"{arrivals.name} on {base.name}"
    return with_lights(Scenario(base, name=name, demand={"arrivals": arrivals}), lights or None)


def chosen_format(format: str, json: bool) -> str:
    if json and format not in ("table", "json"):
        raise InputError(f"give --json or --format {format}, not both")
    return "json" if json else format


@dataclass
class EnvironmentFlags:
    shield: bool = False
    """Replace each action that the shield cannot show to be safe by the nearest that it can."""
    actuation_noise: float = 0.0
    """The standard deviation of the noise on each action, which runs from -1 to 1."""
    position_noise: float = 0.0
    """That on observed positions, in metres."""
    speed_noise: float = 0.0
    """That on observed speeds, in m/s."""
    observe_plan: bool = False
    """Add the vehicle's schedule to its observation."""
    observation: str | None = None
    """What your own function sees, and what is recorded or trained on: windows, which is the default, basic,
    neighbours, neighbours:count=16,radius=200, or package.module:object for your own."""
    env: Annotated[str | None, tyro.conf.arg(metavar="{v1}")] = None
    """The environment's version. There is one."""
    discrete: int | None = None
    """This many evenly spaced actions, numbered from 0."""

    def options(self) -> dict[str, Any]:
        """Return the environment's options that were given."""
        check_environment(self.env)
        given = {field.name: getattr(self, field.name) for field in fields(EnvironmentFlags) if field.name != "env"}
        parse_options({name: value for name, value in given.items() if value is not None})
        return {name: value for name, value in given.items() if value}


@dataclass
class FlagsWithMessages(EnvironmentFlags):
    message_loss: float | None = None
    """The share of the time for which a vehicle's link is down; 0 if left out."""
    message_burst: float | None = None
    """The mean length of an outage, in seconds; 1 if left out."""
    message_delay: float | None = None
    """The seconds that a message takes; 0 if left out."""

    def options(self) -> dict[str, Any]:
        given = {name: value for name in MESSAGE_OPTIONS if (value := getattr(self, name)) is not None}
        parse_options(given)
        return super().options() | {name: value for name, value in given.items() if value != getattr(Options, name)}


@dataclass
class OneEpisode:
    scenario: str = DEFAULT_SCENARIO
    """A scenario's name, or the path of a TOML file, a .sumocfg, an .osm or an .xodr."""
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
