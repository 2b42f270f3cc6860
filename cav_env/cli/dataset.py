"""cav-env dataset"""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from cav_env.benchmark.suite import TRAIN, roads
from cav_env.cli.arguments import FlagsWithMessages, TrackName, chosen_scenario
from cav_env.cli.output import print_json, print_summaries, progress_of
from cav_env.cli.sharing import WorkerFlags
from cav_env.datasets.collecting import Job
from cav_env.datasets.minari_format import address
from cav_env.datasets.recording import Written, write_dataset, write_datasets
from cav_env.envs.options import standard_deviation
from cav_env.scenarios.scenario import DEFAULT_SCENARIO, Scenario
from cav_env.scenarios.shares import with_share
from cav_env.scoring.evaluation import Trial, checked_episodes
from cav_env.scoring.runner import Contestant
from cav_env.utils.errors import InputError

_EPISODES, _SHARE_OF_A_SCORE = 100, 1 / 6


@dataclass(kw_only=True)
class Command(WorkerFlags, FlagsWithMessages):
    """Record a policy, on the episodes that evaluate plays for the same seed. Repeating a killed run resumes it."""

    out: Path
    """A new folder for the dataset."""
    policy: str = "expert"
    """A policy's name, the path of a saved one, or package.module:function."""
    scenario: tuple[str, ...] | None = None
    """Names or TOML files; medium if left out. Several are recorded into the folders 0, 1 and so on within --out."""
    track: TrackName | None = None
    """Record every road of a split of this track of the benchmark instead."""
    split: Literal["train", "validation"] | None = None
    """With --track; train if left out. The test split is never trained on."""
    arrivals: Path | None = None
    """A CSV file with the columns time, origin, destination and speed. It replaces the scenario's demand."""
    automated_share: float | None = None
    """Above 0 and up to 1, in place of the scenario's. Humans drive the other vehicles."""
    lights: bool = False
    """Switch the traffic lights on: a network's own programs, or on the corridor a timing for its demand."""
    episodes: int | None = None
    """How many episodes of each scenario. If left out, 100; with --track, a sixth of those that a score plays."""
    seed: int = 0
    """The seed of the arrivals and of the noise."""
    action_noise: float = 0.0
    """The standard deviation of Gaussian noise on the actions sent. The label stays the expert's clean action."""
    states: bool = False
    """Also record the whole road's state at each step, for a centralised critic."""
    format: Literal["npz", "minari"] = "npz"
    """npz is read by cav_env.datasets.load, and minari by minari.load_dataset."""
    json: bool = False
    """Print JSON instead of a table."""

    def execute(self) -> None:
        options, action_noise = self.options(), standard_deviation("action_noise", self.action_noise)
        chosen = self._scenarios() if self.track is None else self._split(self.track)
        contestant = Contestant.of(self.policy)
        trials = (Trial(contestant, scenario, episodes, self.seed, options) for scenario, episodes in chosen)
        asked = [Job(trial, action_noise, self.states) for trial in trials]
        with progress_of("recording") as show:
            how = self.out, self.format, self.jobs, self.ray, show
            written = write_datasets(asked, *how) if len(asked) > 1 else [write_dataset(asked[0], *how)]
        results = list(map(self._result, written))
        if self.json:
            print_json(results if len(results) > 1 else results[0])
            return
        print_summaries([result["scores"] for result in results])
        print()
        for result in results:
            print("{out} has {transitions:,} transitions, in {trajectories:,} trajectories.".format_map(result))
            if self.format == "minari":
                root, name = result["minari_datasets_path"], result["dataset_id"]
                print(f"With MINARI_DATASETS_PATH={root}, minari.load_dataset({name!r}) opens it.")
        if not asked[0].labelled():
            print("It has no labels, because the expert cannot drive under these rules.")

    def _scenarios(self) -> list[tuple[Scenario, int]]:
        """Return each scenario with its count of episodes."""
        if self.scenario == ():
            raise InputError("--scenario needs at least one scenario")
        if self.split is not None:
            raise InputError("--split needs a --track")
        named = (chosen_scenario(each, self.arrivals, self.lights) for each in self.scenario or [DEFAULT_SCENARIO])
        scenarios = [with_share(each, self.automated_share) for each in named]
        episodes = checked_episodes(_EPISODES if self.episodes is None else self.episodes, *scenarios)
        return [(each, episodes) for each in scenarios]

    def _split(self, track: str) -> list[tuple[Scenario, int]]:
        given = {"scenario": self.scenario, "arrivals": self.arrivals, "automated-share": self.automated_share}
        for flag, value in (given | {"lights": self.lights or None}).items():
            if value is not None:
                raise InputError(f"--track sets the roads and their traffic, so it goes with no --{flag}")
        episodes = None if self.episodes is None else checked_episodes(self.episodes)
        listed = roads(track, self.split or TRAIN)
        return [(road.scenario(), episodes or math.ceil(_SHARE_OF_A_SCORE * road.episodes)) for road in listed]

    def _result(self, written: Written) -> dict[str, Any]:
        result = {"out": str(written.folder), "format": self.format}
        result |= {key: written.manifest[key] for key in ("episodes", "trajectories", "transitions", "scores")}
        if self.format == "minari":
            root, name = address(written.folder)
            result |= {"dataset_id": name, "minari_datasets_path": str(root)}
        return result
