"""`cav-env train` starts or resumes a run, trains it, and scores the policy."""

import contextlib
import dataclasses
import itertools
import json
import os
import shlex
import signal
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

import tyro

from cav_env.agents.saved_policy import Row, SavedPolicy, UsersRow, stored_row
from cav_env.agents.training.imitation.demonstrations import training_manifest
from cav_env.agents.training.run_files import Checkpoint, RunFiles
from cav_env.agents.training.settings import Settings
from cav_env.agents.training.validation import yardsticks
from cav_env.benchmark.suite import TRACKS, road_named
from cav_env.cli.arguments import FlagsWithMessages, TrackName, named_scenario
from cav_env.cli.inputs import check_outputs, files_of_policies
from cav_env.cli.output import cell, print_json, print_summaries, progress_bar, progress_of
from cav_env.cli.reward_weights import parsed_reward_weights
from cav_env.observations.catalogue import DEFAULT_OBSERVATION, chosen_observation
from cav_env.policies.names import OBSERVING, POLICIES, SHIPPED, loaded
from cav_env.scenarios.scenario import Scenario, ScenarioLike, as_scenario
from cav_env.scenarios.scenario_file import demand_files
from cav_env.scenarios.shares import checked_share, keeps_schedules, require_agents, with_lights, with_share
from cav_env.scoring.evaluation import checked_episodes, scoreboard
from cav_env.scoring.runner import Contestant
from cav_env.utils.errors import InputError, moderate_number, positive_number, require_extra, whole_number
from cav_env.utils.seeding import EVALUATION_SEED

_DEFAULT_SCENARIO, _DEFAULT_MINUTES = "light", 3.0
_MOST_MINUTES, _MOST_STEPS = 1e6, 10**12
_LOG_EVERY = 15.0  # s
_TERM_AND_WEIGHT = tyro.conf.arg(metavar="TERM=WEIGHT [...]", help_behavior_hint="(repeatable)")


@dataclasses.dataclass
class Command(FlagsWithMessages):
    """Train one policy for all vehicles, and score it against the expert and baselines on unseen episodes."""

    algorithm: Literal["ppo", "bc", "dagger", "dagger-windows"] | None = None
    """Stable-Baselines3's PPO (if left out), behavioural cloning, or DAgger on the expert or on time windows."""
    scenario: tuple[str, ...] | None = None
    """Scenarios' names, or paths of TOML files, to train on together. If left out, light, or the dataset's."""
    track: tuple[TrackName, ...] | None = None
    """Also train on the training splits of these tracks of the benchmark, with a larger network."""
    automated_share: tuple[float, ...] | None = None
    """Shares above 0 and up to 1; humans drive the other vehicles. It trains on each scenario at each share."""
    lights: bool = False
    """Train with the traffic lights on, and with the features of the next light."""
    minutes: float | None = None
    """How long to train; 3 if left out. Ctrl-C stops sooner, and keeps the policy."""
    steps: int | None = None
    """Train for this many agent-steps instead, which makes the run repeatable."""
    bfloat16: bool = False
    """Multiply in bfloat16 while training. That is faster on a CPU that has the type, and far slower on others."""
    seed: int | None = None
    """The seed of the training episodes and of the network; 0 if left out."""
    dataset: Path | None = None
    """For bc, a folder made by cav-env dataset. If left out, the expert plays episodes for it."""
    init: str | None = None
    """Start from this policy: learned, bc, dagger, ppo, or a saved one's path."""
    reward_weight: Annotated[tuple[tuple[str, ...], ...], tyro.conf.UseAppendAction, _TERM_AND_WEIGHT] = ()
    """What PPO is charged for a unit of a term of the reward, in seconds of delay, such as fuel_ml=0.2."""
    out: Path | None = None
    """A folder for the policy, or a file that ends in .npz. If left out, a new folder under runs/."""
    resume: Annotated[tuple[Path, ...] | None, tyro.conf.arg(metavar="[RUN]")] = None
    """Carry on with this run, or with the one in --out. A larger --minutes or --steps extends it."""
    episodes: int = 100
    """How many episodes the closing table is over."""
    json: bool = False
    """Print JSON instead of a table."""

    def execute(self) -> None:
        self._check_numbers()
        run, out = self._new_run() if self.resume is None else self._resumed_run(self.resume)
        checked_episodes(self.episodes, *run.settings.scenarios())
        files = RunFiles.at(out)
        check_outputs((files.policy, files.checkpoint, files.curve, files.logs / "events"), self._inputs(run.settings))
        require_extra("stable_baselines3", "train", "training")
        require_extra("tensorboard", "train", "training")
        # A folder may have the name of a built-in policy.
        path = os.path.join(os.curdir, out) if str(out) in (*POLICIES, *OBSERVING) else str(out)
        was_stopped = _train(run, files, self._as_typed())
        quoted = shlex.quote(path)
        if isinstance(run.networks["actor"].reads, UsersRow):
            quoted += f" --observation {shlex.quote(run.settings.options['observation'])}"
        print(f"Saved the policy in {out}. Score it with: cav-env evaluate --policy {quoted}", file=sys.stderr)
        print(f"Its learning curve is {files.curve}, and TensorBoard's logs are in {files.logs}.", file=sys.stderr)
        if was_stopped:
            print(f"Carry on with: cav-env train --resume {quoted}", file=sys.stderr)
            raise KeyboardInterrupt
        self._score(run, path, files)

    def options(self) -> dict[str, Any]:
        """Return the options that were given, with the observation spelt as files have it."""
        spelt = {"observation": chosen_observation(self.observation).name} if self.observation else {}
        return super().options() | spelt

    def _name_of(self, stored: Row, whose: str) -> str:
        """Return the name to train under for a file's observation. A user's own must have been typed again."""
        if not isinstance(stored, UsersRow):
            return stored.name
        typed = chosen_observation(self.observation or DEFAULT_OBSERVATION)
        stored.check(typed, whose)
        return typed.name

    def _check_numbers(self) -> None:
        checked_episodes(self.episodes, name="--episodes")
        if self.minutes is not None:
            moderate_number("--minutes", positive_number("--minutes", self.minutes), _MOST_MINUTES)
        if self.steps is not None:
            whole_number("--steps", self.steps, 1, _MOST_STEPS)
        if self.minutes is not None and self.steps is not None:
            raise InputError("give --minutes or --steps, not both")
        if whole_number("--seed", self.seed or 0, 0, 2**32 - 1) == EVALUATION_SEED:
            raise InputError(f"--seed {EVALUATION_SEED} is kept for evaluation; train on another")
        if self.discrete is not None:
            raise InputError("these trainers have continuous actions; for --discrete, use intersections_v1 in your own")
        if () in (self.scenario, self.track):
            raise InputError(f"--{'track' if self.track == () else 'scenario'} needs at least one value")
        if self.automated_share == ():
            raise InputError("--automated-share needs at least one value")
        for share in self.automated_share or ():
            checked_share("--automated-share", share)

    def _inputs(self, settings: Settings) -> Iterator[Path]:
        """Yield the files that the command reads, but for the run's own, which resuming replaces."""
        for scenario in self.scenario or ():
            if road_named(scenario) is None:
                yield from (Path(scenario), *demand_files(scenario))
        if settings.dataset is not None:
            yield from Path(settings.dataset).glob("*")
        yield from files_of_policies(filter(None, [self.init]))

    def _new_run(self) -> tuple[Checkpoint, Path]:
        tables, start = self._scenario_tables(), None if self.init is None else _saved_policy(self.init)
        named = {"--observation": self.options().get("observation")}
        if start is not None:
            named["--init"] = self._name_of(start.network.reads, "--init")
        if self.dataset is not None:
            manifest = training_manifest(self.dataset)
            if self.algorithm != "bc":
                raise InputError("--dataset is for --algorithm bc; the others learn from their own driving")
            tables = tables or [_table(Scenario(**manifest["scenario"]))]
            named["--dataset"] = self._name_of(stored_row(manifest), "--dataset")
        asked = {flag: name for flag, name in named.items() if name}
        if len(set(asked.values())) > 1:
            told = ", and ".join(f"{flag} has {name}" for flag, name in asked.items())
            raise InputError(f"a run trains on one observation, but {told}")
        tables = tables or [_table(_DEFAULT_SCENARIO)]
        settings = Settings(
            self.algorithm or "ppo",
            self._at_each_share(self._lit(tables)),
            self.seed or 0,
            None if self.steps else self.minutes or _DEFAULT_MINUTES,
            self.steps,
            self.options() | {"observation": next(iter(asked.values()), DEFAULT_OBSERVATION)},
            self._dataset_folder(),
            tracks=self._tracks(),
            bfloat16=self.bfloat16,
        )
        if self.track and self.dataset is not None:
            raise InputError("--track plays episodes of its own, so it goes with no --dataset")
        settings.reward_weights = self._reward_weights(settings)
        for scenario in settings.scenarios():
            require_agents(scenario, "training")
        run = Checkpoint(settings)
        if start is not None:
            run.networks, run.feature_names = {"actor": start.network}, start.feature_names
            settings.init = start.provenance
        out = self.out or _new_folder(settings.scenario_tables[0]["name"])
        files = RunFiles.at(out)
        for file in filter(Path.exists, files):
            advice = "choose another --out" + ", or add --resume" * files.checkpoint.exists()
            raise InputError(f"{file} already exists, and is never overwritten; {advice}")
        return run, out

    def _resumed_run(self, named: tuple[Path, ...]) -> tuple[Checkpoint, Path]:
        places = [*named, *filter(None, [self.out])]
        if len({RunFiles.at(place).policy.resolve() for place in places}) != 1:
            raise InputError("--resume needs one run, which it continues in place: name it after --resume or --out")
        out = places[0]
        run = Checkpoint.load(RunFiles.at(out).checkpoint)
        settings = run.settings
        settings.options["observation"] = self._name_of(run.networks["actor"].reads, str(out))
        pairs = {
            "--algorithm": (self.algorithm, settings.algorithm),
            "--scenario": self._scenarios_given_and_kept(settings.scenario_tables),
            "--automated-share": (
                self.automated_share and self._at_each_share(settings.scenario_tables),
                settings.scenario_tables,
            ),
            "--lights": (self.lights or None, all(each.lights for each in settings.scenarios())),
            "--track": (self._tracks() or None, settings.tracks),
            "--bfloat16": (self.bfloat16 or None, settings.bfloat16),
            "--seed": (self.seed, settings.seed),
            "--init": (self.init and _saved_policy(self.init).provenance, settings.init),
            "--dataset": (self._dataset_folder(), settings.dataset),
            "--reward-weight": (self._reward_weights(settings) or None, settings.reward_weights),
            **{_flag(name): (value, settings.options.get(name)) for name, value in self.options().items()},
        }
        for flag, (given, kept) in pairs.items():
            if given is not None and given != kept:
                raise InputError(f"{out} was started with another {flag}; leave it out, or start anew with --init")
        if self.minutes or self.steps:
            settings.minutes, settings.steps = self.minutes, self.steps
        if settings.share_done(run.effort) >= 1.0:
            done = f"{run.effort.seconds / 60:.2f} minutes and {run.effort.agent_steps:,} agent-steps"
            raise InputError(f"{out} is finished, after {done}; give a larger --minutes or --steps to extend it")
        return run, out

    def _tracks(self) -> list[str]:
        return [track for track in TRACKS if track in (self.track or ())]

    def _scenario_tables(self) -> list[dict] | None:
        return None if self.scenario is None else [_table(named_scenario(each)) for each in self.scenario]

    def _scenarios_given_and_kept(self, kept: list[dict]) -> tuple[list[dict] | None, list[dict]]:
        """Return both for comparing. Their shares count only if a scenario's file sets one that no flag overrules."""
        given = self._scenario_tables()
        if given is not None and all(table.get("traffic", {}).get("lights") for table in kept):
            given = [_table(with_lights(table, True)) for table in given]  # The flag need not be typed again.
        if given is None or (
            self.automated_share is None and any(as_scenario(table).automated_share < 1 for table in given)
        ):
            return given, kept
        return _without_shares(given), _without_shares(kept)

    def _lit(self, tables: list[dict]) -> list[dict]:
        return [_table(with_lights(table, True)) for table in tables] if self.lights else tables

    def _at_each_share(self, tables: list[dict]) -> list[dict]:
        if self.automated_share is None:
            return tables
        shares = dict.fromkeys(self.automated_share)
        return [_table(with_share(table, share)) for table in _without_shares(tables) for share in shares]

    def _reward_weights(self, settings: Settings) -> dict[str, float]:
        if not all(self.reward_weight):
            raise InputError("--reward-weight needs at least one value, such as fuel_ml=0.2")
        if self.reward_weight and settings.algorithm != "ppo":
            raise InputError(f"--reward-weight is for ppo; {settings.algorithm} imitates a planner, and is not paid")
        return parsed_reward_weights(itertools.chain(*self.reward_weight))

    def _dataset_folder(self) -> str | None:
        return None if self.dataset is None else str(self.dataset.resolve())

    def _as_typed(self) -> str:
        """Return the command as it could have been typed, for the policy's provenance."""
        words = ["cav-env", "train"]
        for field in sorted(dataclasses.fields(self), key=lambda field: hasattr(FlagsWithMessages, field.name)):
            if (value := getattr(self, field.name)) != field.default:
                value = tuple(itertools.chain(*value)) if field.name == "reward_weight" else value
                values = () if value is True else value if isinstance(value, tuple) else (value,)
                words += [_flag(field.name), *map(str, values)]
        return shlex.join(words)

    def _score(self, run: Checkpoint, path: str, files: RunFiles) -> None:
        contestants = [Contestant.of(files.policy)._replace(name=path)]
        settings = run.settings
        baseline = "fifo" if all(map(keeps_schedules, settings.scenarios())) else "human"
        contestants += map(Contestant.of, ("expert", baseline, "full-throttle"))
        with progress_of("scoring") as show:
            reports = scoreboard(
                contestants, settings.scenarios(), self.episodes, EVALUATION_SEED, settings.options, progress=show
            )
        results = [report.to_dict() for report in reports]
        if self.json:
            effort = {"agent_steps": run.effort.agent_steps, "cpu_seconds": run.effort.cpu_seconds}
            print_json({"out": path, **effort, "curve": str(files.curve), "logs": str(files.logs), "results": results})
            return
        for result in results[:: len(contestants)]:
            result["policy"] = f"{settings.algorithm} ({path})"
        print_summaries(results)


def _train(run: Checkpoint, files: RunFiles, command: str) -> bool:
    """Return whether a signal stopped the training. Before that begins, one ends the command at once."""
    from cav_env.agents.training.trainer import Trainer  # This imports torch.
    from cav_env.reports.learning_curve import save_learning_curve

    trainer, levels = Trainer(run, files, command), yardsticks(run.settings)
    points_shown, next_log = len(run.curve), 0.0
    with _stop_on_interrupt() as stop, progress_bar() as progress:
        task = progress.add_task(run.settings.algorithm, total=1.0)
        for policy, scores in levels.items():
            progress.console.out(_status_line(policy, run, scores), highlight=False)

        def show() -> None:
            nonlocal points_shown, next_log
            effort, share_done = run.effort, run.settings.share_done(run.effort)
            progress.update(task, completed=share_done)
            if len(run.curve) > points_shown and (effort.seconds >= next_log or share_done >= 1.0):
                next_log = effort.seconds + _LOG_EVERY
                heading = f"{share_done:4.0%} {effort.seconds:5.0f} s {effort.agent_steps:>11,} agent-steps"
                progress.console.out(_status_line(heading, run, run.curve[-1]["scores"]), highlight=False)
            points_shown = len(run.curve)

        trainer.train(show, stop.is_set)
        save_learning_curve(files.curve, run, levels)
    return stop.is_set()


def _status_line(heading: str, run: Checkpoint, scores: list[dict]) -> str:
    parts = (
        f"{label}: clean {cell(score['clean_share'], '.1%'):>6}, cost {cell(score['mean_cost'], '.2f'):>6} s"
        for label, score in zip(run.settings.labels(), scores, strict=True)
    )
    return "   ".join((f"{heading:>36}", *parts))


def _saved_policy(name: str) -> SavedPolicy:
    policy, _ = loaded(name)
    if not isinstance(policy, SavedPolicy):
        raise InputError(f"--init needs a trained network ({', '.join(SHIPPED)}, or a saved one's path), not {name}")
    return policy


def _table(scenario: ScenarioLike) -> dict:
    """Return a scenario's settings as a checkpoint gives them back."""
    return json.loads(json.dumps(as_scenario(scenario).to_dict()))


def _without_shares(tables: list[dict]) -> list[dict]:
    """Return each scenario once, at however many shares it is listed."""
    plain = [_table(with_share(table, 1.0)) for table in tables]
    return [table for index, table in enumerate(plain) if table not in plain[:index]]


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _new_folder(scenario: str) -> Path:
    folders = (Path("runs", f"{Path(scenario).stem}-{number}") for number in itertools.count(1))
    return next(folder for folder in folders if not folder.exists())


@contextlib.contextmanager
def _stop_on_interrupt() -> Iterator[threading.Event]:
    """Ctrl-C asks training to stop, so that it ends between two updates."""
    stop = threading.Event()
    before = {number: signal.signal(number, lambda *_: stop.set()) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
