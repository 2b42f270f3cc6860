"""cav-env dataset"""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from cav_env.cli.arguments import FlagsWithMessages, chosen_scenario
from cav_env.cli.output import print_json, print_summaries, progress_of
from cav_env.cli.sharing import WorkerFlags
from cav_env.datasets.collecting import Job
from cav_env.datasets.minari_format import address
from cav_env.datasets.recording import write_dataset
from cav_env.envs.options import standard_deviation
from cav_env.scenarios.scenario import DEFAULT_SCENARIO
from cav_env.scenarios.shares import with_share
from cav_env.scoring.evaluation import Trial, checked_episodes
from cav_env.scoring.runner import Contestant


@dataclass(kw_only=True)
class Command(WorkerFlags, FlagsWithMessages):
    """Record a policy, on the episodes that evaluate plays for the same seed. Repeating a killed run resumes it."""

    out: Path
    """A new folder for the dataset."""
    policy: str = "expert"
    """A policy's name, the path of a saved one, or package.module:function."""
    scenario: str = DEFAULT_SCENARIO
    """A scenario's name, or the path of a TOML file."""
    arrivals: Path | None = None
    """A CSV file with the columns time, origin, destination and speed. It replaces the scenario's demand."""
    automated_share: float | None = None
    """Above 0 and up to 1, in place of the scenario's. Humans drive the other vehicles."""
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
        scenario = with_share(chosen_scenario(self.scenario, self.arrivals), self.automated_share)
        episodes, options = checked_episodes(self.episodes, scenario), self.options()
        action_noise = standard_deviation("action_noise", self.action_noise)
        with progress_of("recording") as show:
            job = Job(
                Trial(Contestant.of(self.policy), scenario, episodes, self.seed, options), action_noise, self.states
            )
            folder, manifest = write_dataset(job, self.out, self.format, self.jobs, self.ray, show)
        result = {"out": str(folder), "format": self.format}
        result |= {key: manifest[key] for key in ("episodes", "trajectories", "transitions", "scores")}
        if self.format == "minari":
            root, name = address(folder)
            result |= {"dataset_id": name, "minari_datasets_path": str(root)}
        if self.json:
            print_json(result)
            return
        print_summaries([manifest["scores"]])
        print(f"\n{folder} has {manifest['transitions']:,} transitions, in {manifest['trajectories']:,} trajectories.")
        if self.format == "minari":
            print(f"With MINARI_DATASETS_PATH={root}, minari.load_dataset({name!r}) opens it.")
        if "expert_actions" not in manifest["arrays"]:
            print("It has no labels, because the expert cannot drive under these rules.")
