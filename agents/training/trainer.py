"""The training loop keeps the time, the learning curve, the logs and the files, whatever the algorithm."""

import dataclasses
import functools
import time
from collections.abc import Callable, Mapping

import numpy as np
from torch.utils.tensorboard import SummaryWriter

from cav_env.agents.saved_policy import NeuralNetwork, SavedPolicy, row_of, save_policy
from cav_env.agents.training.environments import sample_observations
from cav_env.agents.training.feature_scaling import new_scaling, users_scaling, with_features
from cav_env.agents.training.imitation.cloning import ImitationLearner
from cav_env.agents.training.imitation.dagger_windows import WindowsLearner
from cav_env.agents.training.learner import Learner
from cav_env.agents.training.networks import ATTENDING, LARGE, SMALL, new_actor, optimizer_arrays, restore_optimizer
from cav_env.agents.training.ppo.learner import PpoLearner
from cav_env.agents.training.recipe import RAW_RECIPE, RECIPE, Recipe
from cav_env.agents.training.run_files import Checkpoint, RunFiles
from cav_env.agents.training.settings import Settings
from cav_env.agents.training.validation import validate
from cav_env.benchmark.suite import TRAIN, refuse_test_roads, roads
from cav_env.envs.batch import new_batch
from cav_env.observations.catalogue import chosen_observation
from cav_env.observations.features import LIGHT_FEATURES
from cav_env.observations.neighbours.observer import NAME as NEIGHBOURS
from cav_env.observations.users import UsersObservation
from cav_env.parallel.workers import one_thread
from cav_env.scenarios.scenario import Scenario
from cav_env.utils.errors import InputError
from cav_env.utils.seeding import EpisodeName
from cav_env.world.limits import Limits

SAVE_EVERY = 10.0  # s
_MOST_CURVE_POINTS = 40
_VALIDATION_SHARE = 0.1  # Validation takes at most this share of the time.
# Each command that resumes a run plays episodes of its own.
_EPISODES_APART = 2**40


class Trainer:
    """A trainer carries a run on from its checkpoint, which may be a new one, and keeps that up to date."""

    def __init__(self, run: Checkpoint, files: RunFiles, command: str, recipe: Recipe | None = None) -> None:
        self._run, self._files, settings = run, files, run.settings
        recipe = recipe or (RAW_RECIPE if _reads_neighbours(settings) else RECIPE)
        earlier_commands = len(run.effort.commands)
        refuse_test_roads(settings.scenarios())
        names = features_of_run(settings)
        if run.networks and run.feature_names != names:
            if changed := set(names).symmetric_difference(run.feature_names) - {each.name for each in LIGHT_FEATURES}:
                how = "without" if changed <= set(names) else "with"
                raise InputError(f"the policy to start from was trained {how} --observe-plan, so this run must be too")
            run.networks = {role: with_features(each, run.feature_names, names) for role, each in run.networks.items()}
            run.optimizer = {}  # Its state has the shapes that the networks had.
        random = np.random.default_rng((settings.seed, earlier_commands))
        run.feature_names = names
        if not run.networks:
            run.networks = {"actor": _first_actor(settings, names, recipe, random)}
        first = EpisodeName(settings.seed, earlier_commands * _EPISODES_APART)
        learners: dict[str, Callable[..., Learner]] = {
            "ppo": PpoLearner,
            "dagger-windows": functools.partial(WindowsLearner, recipe=recipe),
        }
        self._learner = learners.get(settings.algorithm, ImitationLearner)(settings, run.networks, first, random)
        restore_optimizer(self._learner.optimizer, run.optimizer)
        run.effort.commands.append(command)

    @one_thread()  # The networks are too small to gain from more threads, which wait for each other on a busy machine.
    def train(self, show: Callable[[], None], should_stop: Callable[[], bool]) -> None:
        """Train until the budget is spent or `should_stop` says so. Call `show` after each round."""
        run, effort = self._run, self._run.effort
        for network in self._learner.networks.values():
            network.check_export(len(run.feature_names))
        self._save()
        started, cpu_started = time.monotonic() - effort.seconds, time.process_time() - effort.cpu_seconds
        save_at, score_at, score_share = effort.seconds + SAVE_EVERY, 0.0, 0.0
        # What a killed run logged after its last checkpoint is dropped.
        with SummaryWriter(self._files.logs, purge_step=effort.agent_steps + 1) as logs:
            over = False
            while not over:
                agent_steps, statistics = self._learner.improve(run.settings.share_done(effort))
                effort.agent_steps += agent_steps
                effort.seconds, effort.cpu_seconds = time.monotonic() - started, time.process_time() - cpu_started
                share_done = run.settings.share_done(effort)
                over = share_done >= 1.0 or should_stop()
                if over or effort.seconds >= save_at:
                    self._save()
                    logs.flush()
                    save_at = effort.seconds + SAVE_EVERY
                if over or (effort.seconds >= score_at and share_done >= score_share):
                    before = time.monotonic()
                    statistics |= self._score()
                    score_at = effort.seconds + (time.monotonic() - before) / _VALIDATION_SHARE
                    score_share = share_done + 1.0 / _MOST_CURVE_POINTS
                for name, value in statistics.items():
                    logs.add_scalar(name, value, effort.agent_steps)
                show()
        self._save()

    def _score(self) -> Mapping[str, float]:
        run = self._run
        scores = validate(SavedPolicy(self._learner.networks["actor"].export(), run.feature_names, {}), run.settings)
        run.curve.append({"agent_steps": run.effort.agent_steps, "seconds": run.effort.seconds, "scores": scores})
        return {
            f"{name}/{label}": value
            for label, summary in zip(run.settings.labels(), scores, strict=True)
            for name, value in summary.items()
            if value is not None
        }

    def _save(self) -> None:
        run, settings = self._run, self._run.settings
        run.networks = {role: network.export() for role, network in self._learner.networks.items()}
        run.optimizer = optimizer_arrays(self._learner.optimizer)
        provenance = {
            "algorithm": settings.algorithm,
            "scenarios": settings.labels(),
            "tracks": settings.tracks,
            "seed": settings.seed,
            "options": settings.options,
            "reward_weights": settings.reward_weights,
            "init": settings.init,
            **dataclasses.asdict(run.effort),
        }
        run.save(self._files.checkpoint)
        save_policy(self._files.policy, SavedPolicy(run.networks["actor"], run.feature_names, provenance))


def features_of_run(settings: Settings) -> tuple[str, ...]:
    """Return the features that a run's policy reads. They have the light's if any of its roads has its lights on."""
    scenarios = settings.scenarios()
    if "lights" in settings.tracks:
        scenarios.append(roads("lights", TRAIN)[0].scenario())
    return tuple(new_batch(scenarios, 1, **settings.options).feature_names)


def _first_actor(
    settings: Settings, names: tuple[str, ...], recipe: Recipe, random: np.random.Generator
) -> NeuralNetwork:
    reads = chosen_observation(settings.options["observation"])
    if isinstance(reads, UsersObservation):
        scaling = users_scaling(reads.space(), functools.partial(sample_observations, settings))
    else:
        scaling = new_scaling(reads, names, _usual_limits(settings.scenarios()[0]), recipe)
    sizes = SMALL if not settings.tracks else ATTENDING if _reads_neighbours(settings) else LARGE
    return new_actor(row_of(reads), scaling, sizes, random)


def _reads_neighbours(settings: Settings) -> bool:
    reads = chosen_observation(settings.options["observation"])
    return not isinstance(reads, UsersObservation) and reads.name.partition(":")[0] == NEIGHBOURS


def _usual_limits(scenario: Scenario) -> Limits:
    """On a network the limits only cap the speeds, so the features are centred on a usual one."""
    return scenario.limits._replace(merge_speed=float(np.median(scenario.path_table.legs["speed"])))
