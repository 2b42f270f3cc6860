"""A recorded dataset in Minari's format, in which each vehicle's trajectory is an episode."""

import dataclasses
import functools
import os
import re
import shutil
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec

from cav_env.datasets.loading import Dataset
from cav_env.datasets.shards import UNFINISHED, write_json
from cav_env.envs.actions import Actions
from cav_env.observations.catalogue import chosen_observation
from cav_env.observations.features import Appended
from cav_env.parallel.workers import Workers
from cav_env.scoring.evaluation import Progress, Trial
from cav_env.scoring.runner import steps

_ROOT = "~/.minari/datasets"  # Minari's default; its own function for this would make the folder
_REFERENCE_EPISODES = 100
_NEVER_REACHED = 2**31 - 1  # steps; d3rlpy builds a TimeLimit from the spec, and that needs a number
_CHUNK_COLUMNS = 64
_MINARIS_OWN = ("observations", "next_observations", "actions", "rewards", "terminations", "truncations")


def dataset_folder(out: Path, trial: Trial) -> Path:
    """Minari finds a dataset by its folder's name, which must end in a version. Any other folder gets one inside it."""
    if re.fullmatch(r"[-\w]+-v\d+", out.resolve().name):
        return out
    words = re.findall(r"[A-Za-z0-9]+", f"{Path(trial.contestant.name).name} {trial.scenario.name}")
    return out / "-".join([*words[:12], "v0"] if words else ["dataset", "v0"])


def address(folder: Path) -> tuple[Path, str]:
    """Minari's root and the dataset's id. Minari lists a dataset only if its id is its path from the root."""
    from minari.dataset.minari_dataset import DATASET_ID_RE

    place, root = folder.resolve(), Path(os.environ.get("MINARI_DATASETS_PATH", os.path.expanduser(_ROOT))).resolve()
    if root in place.parents and DATASET_ID_RE.fullmatch(within := place.relative_to(root).as_posix()):
        return root, within
    return place.parent, place.name


def opened(folder: Path) -> Any:
    import minari

    return minari.MinariDataset(folder / "data")


def convert(dataset: Dataset, folder: Path, trial: Trial, workers: Workers, progress: Progress | None) -> None:
    """Minari's own functions write only under MINARI_DATASETS_PATH, and not whole or not at all; its storage can."""
    import minari
    from minari.dataset.minari_storage import MinariStorage

    manifest, draft = dataset.manifest, folder / UNFINISHED / "data"
    shutil.rmtree(draft, ignore_errors=True)
    env = trial.sample_environment()
    spaces = (
        chosen_observation(env.observation).space(Appended(env.observe_plan, env.lights)),
        Actions(env.discrete).space(),
    )
    storage = MinariStorage.new(draft.resolve(), *spaces, _environment_spec(manifest), data_format="hdf5")
    reference = trial._replace(episodes=min(trial.episodes, _REFERENCE_EPISODES))
    storage.update_metadata(
        {
            "dataset_id": address(folder)[1],
            "minari_version": minari.__version__,
            "algorithm_name": manifest["policy"],
            "description": f"cav-env's {manifest['environment']} on {trial.scenario.name}. An episode is one trip.",
            "ref_min_score": _mean_return(reference, "random", workers),
            "ref_max_score": _mean_return(reference, "expert", workers),
            "num_episodes_average_score": reference.episodes,
            "cav_env": {key: value for key, value in manifest.items() if key not in ("shards", "arrays")},
        }
    )
    for done, shard in enumerate(dataset.shards(), start=1):
        first = storage.total_episodes
        storage.update_episodes(minari.data_collector.EpisodeBuffer(**fields) for fields in _trajectories(shard))
        if "states" in shard:
            _add_states(draft / "main_data.hdf5", first, shard)
        shard.clear()  # before the next is read
        if progress is not None:
            progress(done, len(manifest["shards"]))
    _create_namespaces(folder)
    draft.rename(folder / "data")


def _environment_spec(manifest: dict[str, Any]) -> EnvSpec:
    """For `recover_environment`: one vehicle among experts, who need the standard rules, and perhaps more slots."""
    options = {name: value for name, value in manifest["options"].items() if name != "slots"}
    if manifest["reward_fn"] is None:
        options["reward_weights"] = manifest["reward_weights"]
    else:
        warnings.warn("a reward_fn cannot be stored; pass it again to recover_environment", stacklevel=1)
    if manifest["observation_is_built_in"]:
        options["observation"] = manifest["observation"]
    else:  # Recovering fails until it is given again, rather than showing another observation.
        warnings.warn("your own observation cannot be stored; pass it again to recover_environment", stacklevel=1)
        options["observation"] = f"the dataset's own, {manifest['observation'].replace(':', '.')}"
    spec = gymnasium.spec("cav_env/Intersections-v1")
    keywords = {"scenario": manifest["scenario"], **options}
    return dataclasses.replace(spec, kwargs=keywords, max_episode_steps=_NEVER_REACHED)


def _create_namespaces(folder: Path) -> None:
    """Those that are missing. Minari's own function fails if another run has just made one."""
    from minari.namespace import NAMESPACE_METADATA_FILENAME

    root, dataset_id = address(folder)
    for namespace in Path(dataset_id).parents[:-1]:
        if not os.path.lexists(file := root / namespace / NAMESPACE_METADATA_FILENAME):
            write_json(file, {})


def _spans(shard: dict[str, np.ndarray]) -> Iterator[tuple[int, int]]:
    """Each trajectory's rows."""
    ends = (np.flatnonzero(shard["terminations"] | shard["truncations"]) + 1).tolist()
    return zip([0, *ends[:-1]], ends, strict=True)


def _add_states(file: Path, first_episode: int, shard: dict[str, np.ndarray]) -> None:
    """Minari would write every empty slot. HDF5 reads a chunk that was never written as zeros, and it takes no room."""
    import h5py

    with h5py.File(file, "a") as episodes:
        for number, (start, end) in enumerate(_spans(shard), first_episode):
            states = shard["states"][shard["state_rows"][start] :][: end - start + 1]
            chunk = (len(states), min(_CHUNK_COLUMNS, states.shape[1]))
            infos = episodes[f"episode_{number}/infos"]
            stored = infos.create_dataset("states", states.shape, states.dtype, chunks=chunk, fillvalue=0.0)
            for column in np.unique(np.flatnonzero(states.any(axis=0)) // chunk[1]) * chunk[1]:
                stored[:, column : column + chunk[1]] = states[:, column : column + chunk[1]]


def _trajectories(shard: dict[str, np.ndarray]) -> Iterator[dict[str, Any]]:
    """Minari wants one more observation than actions, and an info for each observation. The last info is padding."""
    others = [name for name in shard if name not in (*_MINARIS_OWN, "states", "state_rows")]
    for start, end in _spans(shard):
        fields = {name: shard[name][start:end] for name in _MINARIS_OWN}
        fields["observations"] = np.concatenate((fields["observations"], fields.pop("next_observations")[-1:]))
        if fields["actions"].dtype.kind == "f":
            fields["actions"] = fields["actions"].clip(-1.0, 1.0)
        rows = np.append(np.arange(start, end), end - 1)
        yield fields | {"infos": {name: shard[name][rows] for name in others}}


def _mean_return(trial: Trial, policy: str, workers: Workers) -> float:
    """Of a vehicle, under the dataset's reward. Without the shield, so that it does not lift the random policy."""
    trial = trial._replace(options={key: value for key, value in trial.options.items() if key != "shield"})
    trial = trial.with_builtin(policy)
    totals = np.sum(list(workers.map(functools.partial(_rewards, trial, batch) for batch in trial.batches())), axis=0)
    return float(totals[0] / max(totals[1], 1))


def _rewards(trial: Trial, batch: range) -> tuple[float, int]:
    """Their sum, and the number of trajectories."""
    total, trajectories = 0.0, 0
    for step in steps(trial.contestant, trial.scenario, trial.seed, batch, trial.options):
        total += 0.0 if step.rewards is None else step.rewards.sum()
        trajectories += int((step.info["joined"] & step.info["active"]).sum())
    return total, trajectories
