"""cav-env dataset"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from cav_env.cli.arguments import FlagsWithMessages, chosen_scenario
from cav_env.cli.output import print_json, print_summaries, progress_of
from cav_env.cli.sharing import WorkerFlags
from cav_env.datasets.collecting import Job
from cav_env.datasets.minari_format import address
from cav_env.datasets.recording import Written, write_dataset, write_datasets
from cav_env.envs.options import standard_deviation
from cav_env.scenarios.scenario import DEFAULT_SCENARIO
from cav_env.scenarios.shares import with_share
from cav_env.scoring.evaluation import Trial, checked_episodes
from cav_env.scoring.runner import Contestant
from cav_env.utils.errors import InputError


@dataclass(kw_only=True)
class Command(WorkerFlags, FlagsWithMessages):
    """Record a policy, on the episodes that evaluate plays for the same seed. Repeating a killed run resumes it."""

    out: Path
    """A new folder for the dataset."""
    policy: str = "expert"
    """A policy's name, the path of a saved one, or package.module:function."""
    scenario: tuple[str, ...] = (DEFAULT_SCENARIO,)
    """Scenarios' names, or paths of TOML files. Several are recorded into the folders 0, 1 and so on within --out."""
    arrivals: Path | None = None
    """A CSV file with the columns time, origin, destination and speed. It replaces the scenario's demand."""
    automated_share: float | None = None
    """Above 0 and up to 1, in place of the scenario's. Humans drive the other vehicles."""
    lights: bool = False
    """Switch the traffic lights on: a network's own programs, or on the corridor a timing for its demand."""
    episodes: int = 100
    """How many episodes."""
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
        if not self.scenario:
            raise InputError("--scenario needs at least one scenario")
        named = (chosen_scenario(each, self.arrivals, self.lights) for each in self.scenario)
        scenarios = [with_share(each, self.automated_share) for each in named]
        episodes, options = checked_episodes(self.episodes, *scenarios), self.options()
        action_noise, contestant = standard_deviation("action_noise", self.action_noise), Contestant.of(self.policy)
        trials = (Trial(contestant, scenario, episodes, self.seed, options) for scenario in scenarios)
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

    def _result(self, written: Written) -> dict[str, Any]:
        result = {"out": str(written.folder), "format": self.format}
        result |= {key: written.manifest[key] for key in ("episodes", "trajectories", "transitions", "scores")}
        if self.format == "minari":
            root, name = address(written.folder)
            result |= {"dataset_id": name, "minari_datasets_path": str(root)}
        return result
