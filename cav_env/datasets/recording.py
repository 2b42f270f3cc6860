"""Recording a policy's episodes as a dataset."""

import functools
import io
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from cav_env.datasets import minari_format
from cav_env.datasets.collecting import Collector, Job
from cav_env.datasets.folder import Receipt, claimed, discard_receipts, earlier_receipt, save_receipt
from cav_env.datasets.loading import Dataset, read_manifest
from cav_env.datasets.shards import (
    FORMAT,
    FORMAT_VERSION,
    LAST_OBSERVATIONS,
    MANIFEST,
    UNFINISHED,
    as_folder,
    checksum,
    shard_name,
    write_json,
    write_shard,
)
from cav_env.envs.options import check_environment, parse_options, standard_deviation
from cav_env.observations.catalogue import DEFAULT_OBSERVATION, chosen_observation
from cav_env.observations.features import Observation
from cav_env.parallel.start import start_workers
from cav_env.parallel.workers import Workers, on_one_thread
from cav_env.policies.names import Fitted, policy_name
from cav_env.scenarios.lists import Scenarios, is_a_list, listed_scenarios
from cav_env.scenarios.shares import require_agents
from cav_env.scoring.evaluation import Progress, Trial, as_made, check_options, checked_episodes, play_trials
from cav_env.scoring.report import marked_options
from cav_env.scoring.runner import Contestant, PolicyFactory
from cav_env.sim.outputs import TERM_NAMES
from cav_env.utils.errors import InputError, require_extra, unknown_name
from cav_env.utils.files import written_whole
from cav_env.utils.installation import __version__
from cav_env.world.path_table import Road, type_of

FORMATS = ("npz", "minari")


def record(
    policy: Any = None,
    scenario: Scenarios | None = None,
    episodes: int = 100,
    seed: int = 0,
    *,
    out: str | os.PathLike[str],
    automated_share: float | None = None,
    lights: bool | None = None,
    env: str | None = None,
    name: str | None = None,
    policy_factory: PolicyFactory | None = None,
    action_noise: float = 0.0,
    states: bool = False,
    format: str = "npz",
    jobs: int = 1,
    ray: str | None = None,
    **options: Any,
) -> Any:
    """Record the episodes that `evaluate` plays with the same arguments. An interrupted call resumes when repeated.

    Args:
        policy: As for `evaluate`. One from `make_policy` also brings its environment's reward.
        scenario: As for `evaluate`. A list gives a list of datasets, in the folders 0, 1 and so on within `out`.
        episodes: How many.
        seed: Of the arrivals and the noise.
        out: A new or empty folder.
        automated_share: Above 0 and up to 1, in place of the scenario's. Humans are in the states only.
        lights: As for `evaluate`.
        env: As for `evaluate`.
        name: The policy's, in the manifest.
        policy_factory: As for `evaluate`.
        action_noise: The standard deviation of Gaussian noise on the actions sent. The label stays clean.
        states: Also record the environment's `state()`.
        format: "npz" to return what `load` would, or "minari" for what `minari.load_dataset` would.
        jobs: How many processes share the work.
        ray: The address of a running Ray cluster, to do the work instead.
        **options: The environment's. `observation` is the one that is recorded, whichever the policy reads.

    Examples:
        >>> cav_env.datasets.record("expert", "light", episodes=1, out="demos").manifest["trajectories"]
        60
    """
    check_environment(env)
    check_options(options, "out", "action_noise", "states", "format")
    out, action_noise = as_folder("out", out), standard_deviation("action_noise", action_noise)
    scenario, traffic, options = as_made(policy, scenario, (automated_share, lights), _with_its_reward(policy, options))
    scenarios = listed_scenarios(scenario, *traffic)
    checked_episodes(episodes, *scenarios)
    contestant = Contestant.of_either(policy, policy_factory, name)
    asked = [Job(Trial(contestant, each, episodes, seed, options), action_noise, bool(states)) for each in scenarios]
    if is_a_list(scenario):
        return [_opened(folder, format) for folder, _ in write_datasets(asked, out, format, jobs, ray)]
    return _opened(write_dataset(asked[0], out, format, jobs, ray).folder, format)


def _with_its_reward(policy: Any, options: dict[str, Any]) -> dict[str, Any]:
    """Add the reward of a fitted policy's environment. Weights or a function that are given replace both of its."""
    if not isinstance(policy, Fitted):
        return options
    is_replaced = "reward_weights" in options or "reward_fn" in options
    names = ("team_reward",) if is_replaced else ("team_reward", "reward_weights", "reward_fn")
    return {name: value for name in names if (value := getattr(policy.env, name))} | options


def _opened(folder: Path, format: str) -> Any:
    return minari_format.opened(folder) if format == "minari" else Dataset(folder, read_manifest(folder))


class Written(NamedTuple):
    folder: Path
    manifest: dict[str, Any]


def write_datasets(
    asked: Sequence[Job], out: Path, format: str, jobs: int, ray: str | None, progress: Progress | None = None
) -> list[Written]:
    """Write each job into a numbered folder. If an earlier call was interrupted, those that it finished are kept."""
    asked = [_checked(job, format) for job in asked]
    folders = [out / str(index) for index in range(len(asked))]
    earlier = [_finished(job, folder, format) for job, folder in zip(asked, folders, strict=True)]
    if all(earlier):
        raise InputError(f"{out} already holds these datasets, which are never overwritten; choose another folder")
    return [
        kept or write_dataset(job, folder, format, jobs, ray, progress)
        for job, folder, kept in zip(asked, folders, earlier, strict=True)
    ]


def _finished(job: Job, out: Path, format: str) -> Written | None:
    """Return the dataset that a folder holds already, if that was recorded with the job's settings."""
    if format == "minari":
        folder = minari_format.dataset_folder(out, job.trial)
        if not (folder / "data").is_dir():
            return None
        manifest = minari_format.opened(folder).storage.metadata.get("cav_env", {})
    elif (out / MANIFEST).exists():
        folder, manifest = out, read_manifest(out)
    else:
        return None
    if any(manifest.get(key) != value for key, value in json.loads(json.dumps(_settings(job))).items()):
        raise InputError(f"{folder} already holds another dataset, which is never overwritten; choose another folder")
    return Written(folder, manifest)


def _checked(job: Job, format: str) -> Job:
    """Raise now what recording would raise at its start, and name the observation that is recorded."""
    require_agents(job.trial.scenario, "a dataset")
    options = {"observation": DEFAULT_OBSERVATION, **job.trial.options}
    job = job._replace(trial=job.trial._replace(options=options).checked())
    if job.action_noise and job.trial.options.get("discrete"):
        raise InputError("action_noise needs continuous actions; leave out discrete")
    if format not in FORMATS:
        raise InputError(unknown_name("format", format, FORMATS))
    for module in ("minari", "h5py") if format == "minari" else ():
        require_extra(module, "data", "Minari's format")
    return job


def write_dataset(
    job: Job, out: Path, format: str, jobs: int, ray: str | None, progress: Progress | None = None
) -> Written:
    job = _checked(job, format)
    folder = shard_folder = out
    if format == "minari":
        folder = minari_format.dataset_folder(out, job.trial)
        shard_folder = folder / UNFINISHED / "shards"
    settings = _settings(job)
    with claimed(folder, settings | {"output_format": format}), start_workers(jobs, ray) as workers:
        receipts = _record_batches(job, folder, shard_folder, workers, progress)
        if not any(receipt.shards for receipt in receipts):
            discard_receipts(folder)
            raise InputError("no automated vehicle entered in these episodes; raise automated_share or episodes")
        manifest = settings | _contents(job, receipts, workers, progress)
        if format == "minari":
            minari_format.convert(Dataset(shard_folder, manifest), folder, job.trial, workers, progress)
        else:
            write_json(folder / MANIFEST, manifest)
    return Written(folder, manifest)


def _settings(job: Job) -> dict[str, Any]:
    """The part of the manifest that is known in advance. A run resumes only if it is the same."""
    trial, env = job.trial, job.trial.sample_environment()
    parsed = parse_options({name: value for name, value in trial.options.items() if name != "num_threads"})
    weights = dict(zip(TERM_NAMES, parsed.weights(trial.scenario.charges).tolist(), strict=True))
    return {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "environment": env.metadata["name"],
        "observation": (observation := chosen_observation(env.observation)).name,
        "observation_is_built_in": isinstance(observation, Observation),
        "package_version": __version__,
        "policy": trial.contestant.name,
        "seed": trial.seed,
        "episodes": trial.episodes,
        "action_noise": job.action_noise,
        "rules": trial.rules(),
        "options": marked_options(trial.options)
        | {name: value for name in ("slots", "team_reward") if (value := getattr(parsed, name))},
        "reward_fn": None if parsed.reward_fn is None else policy_name(parsed.reward_fn),
        "reward_weights": None if parsed.reward_fn else {name: weights[name] for name in job.term_names()},
        "scenario": trial.scenario.to_dict(),
        "automated_share": trial.scenario.automated_share,
        "lights": trial.provenance().lights,
        "feature_names": list(env.feature_names),
        "reward_term_names": job.term_names(),
        "state_names": list(env.state_names) if job.states else None,
        "paths": _described_paths(trial.scenario.road),
    }


def _described_paths(road: Road) -> list[dict[str, Any]]:
    return [
        {"origin": path.origin, "destination": path.destination, "zones": list(path.zones)}
        | ({"type": type_of(road, index).name} if len(road.types) > 1 else {})
        for index, path in enumerate(road.paths)
    ]


def _record_batches(
    job: Job, folder: Path, shard_folder: Path, workers: Workers, progress: Progress | None
) -> list[Receipt]:
    earlier = {batch: earlier_receipt(folder, batch, shard_folder) for batch in job.trial.batches()}
    # A name does not tell one policy from another: the file or the code behind it may have changed.
    for batch, receipt in [pair for pair in earlier.items() if pair[1] is not None][:1]:
        if receipt is not None and on_one_thread(Collector(job, batch).play_opening) != receipt.opening:
            raise InputError(f"{folder} holds an unfinished recording in which the policy or the reward differed")
    reachable = shard_folder.resolve() if workers.share_files else None
    missing = [batch for batch, receipt in earlier.items() if receipt is None]
    results = workers.map(functools.partial(_record_batch, job, batch, reachable) for batch in missing)
    receipts = []
    for batch, receipt in earlier.items():
        if receipt is None:
            receipt, unwritten = next(results)
            while unwritten:
                _write(shard_folder, *unwritten.popitem())
            save_receipt(folder, batch, receipt)
        receipts.append(receipt)
        if progress is not None:
            progress(batch.stop, job.trial.episodes)
    return receipts


def _record_batch(job: Job, batch: range, folder: Path | None) -> tuple[Receipt, dict[str, bytes]]:
    """Without a folder, as on another machine, the shards' contents are returned instead of written."""
    collector, unwritten = Collector(job, batch), {}
    entries: list[dict[str, Any]] = []
    arrays: list[str] = []  # a batch may have only humans, and so no shard
    for shard in collector.shards():
        name = shard_name(batch.start, len(entries))
        if folder is None:
            buffer = io.BytesIO()
            write_shard(buffer, shard)
            unwritten[name], digest = buffer.getvalue(), checksum(buffer)
        else:
            with written_whole(folder / name) as stream:
                write_shard(stream, shard)
            with (folder / name).open("rb") as written:
                digest = checksum(written)
        lengths = {"transitions": len(shard["rewards"]), "trajectories": len(shard[LAST_OBSERVATIONS])}
        lengths |= {"states": len(shard["states"])} if job.states else {}
        entries.append({"file": name, "episodes": [batch.start, batch.stop], **lengths, "sha256": digest})
        arrays = ["next_observations" if name == LAST_OBSERVATIONS else name for name in shard]
        shard.clear()  # before the next is collected
    return Receipt(entries, arrays, collector.opening, collector.lights_on, collector.trips), unwritten


def _write(folder: Path, name: str, contents: bytes) -> None:
    with written_whole(folder / name) as stream:
        stream.write(contents)


def _contents(job: Job, receipts: list[Receipt], workers: Workers, progress: Progress | None) -> dict[str, Any]:
    trial, shards = job.trial, [entry for receipt in receipts for entry in receipt.shards]
    lights_on = any(receipt.lights_on for receipt in receipts)
    report = trial.report([trips for receipt in receipts for trips in receipt.trips], lights_on=lights_on)
    others = [name for name in trial.yardsticks() if job.action_noise or not trial.is_of(name)]
    played = dict(
        zip(others, play_trials(list(map(trial.with_builtin, others)), False, workers, progress), strict=True)
    )
    scores = report.beside(*(played.get(name, report) for name in trial.yardsticks())).to_dict()
    if job.action_noise:
        scores["options"]["action_noise"] = job.action_noise
    return {
        "scores": scores,
        **{count: sum(entry[count] for entry in shards) for count in ("transitions", "trajectories")},
        "arrays": next(receipt.arrays for receipt in receipts if receipt.shards),
        "shards": shards,
    }
