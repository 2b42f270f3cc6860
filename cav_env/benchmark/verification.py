"""A result's file is checked by playing it again. It may be a stranger's, so nothing that it names is imported."""

import json
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cav_env.benchmark.entries import BUILT_IN, CODE, TRUE_STATE, Entry
from cav_env.benchmark.planners import suite_digest
from cav_env.benchmark.results import FORMAT, FORMAT_VERSION, result_of, scored_roads
from cav_env.observations.catalogue import named_observation
from cav_env.scoring.evaluation import Progress
from cav_env.scoring.runner import PolicyFactory
from cav_env.utils.errors import InputError, whole_number
from cav_env.utils.files import read_text
from cav_env.utils.installation import __version__
from cav_env.utils.spelling import names_code, split_options

_TEXTS = ("package_version", "suite_digest", "track", "split", "policy", "policy_kind", "observation")
# A policy may lie elsewhere now, and a later release may drive just the same.
_MAY_DIFFER = ("policy", "policy_kind", "policy_checksum", "package_version")
_ROUNDING = 1e-6  # Two figures are the same if they differ by no more than this share.


def verify(
    file: str | os.PathLike[str],
    policy: Any = None,
    *,
    observation: Any = None,
    policy_factory: PolicyFactory | None = None,
    jobs: int = 1,
    ray: str | None = None,
) -> list[str]:
    """Play a result's file again, and return a sentence for each way in which it differs. A true result has none.

    Args:
        file: This is what `cav-env benchmark --out` wrote, or what `run` returned, as JSON.
        policy: This is needed if the policy is code, or if its file is no longer where the result says.
        observation: This is needed if the observation is your own.
        policy_factory: This takes the place of `policy`.
        jobs: This many processes share the roads.
        ray: The Ray cluster at this address plays the roads instead.

    Examples:
        >>> import json, pathlib
        >>> result = cav_env.benchmark.run("full-throttle", "automated", "validation") | {"crashed": 0}
        >>> _ = pathlib.Path("boast.json").write_text(json.dumps(result))
        >>> cav_env.benchmark.verify("boast.json")  # doctest: +ELLIPSIS
        ['crashed is 0 in the file, and ... when played again']
    """
    if not isinstance(file, str | os.PathLike):
        raise InputError(f"file must be a path, not {file!r:.60}")
    claimed = read_result(Path(file))
    return differences_from(claimed, claimed_entry(claimed, policy, policy_factory, observation), jobs, ray)


def read_result(file: Path) -> dict[str, Any]:
    """Return a result that this release can play again."""
    text = read_text(file)
    try:
        result = json.loads(text)
        if not isinstance(result, dict) or result.get("format") != FORMAT:
            raise ValueError(f'it has no "format": "{FORMAT}"')
        if (version := whole_number("its version", result.get("version"), 1)) <= FORMAT_VERSION:
            for key, kind in (*((key, str) for key in _TEXTS), ("shield", bool)):
                if not isinstance(result.get(key), kind):
                    raise ValueError(f"its {key} is missing, or of the wrong kind")
            scored_roads(result["track"], result["split"])
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file}: damaged, or not a result of cav-env benchmark: {error}") from None
    if version > FORMAT_VERSION:
        raise InputError(f"{file}: format version {version} is newer than this cav-env reads ({FORMAT_VERSION})")
    if result["suite_digest"] != suite_digest():
        raise InputError(
            f"{file}: it was scored on suite {result['suite_digest']:.40} by cav-env {result['package_version']:.40}, "
            f"and this cav-env {__version__} has suite {suite_digest()}; verify it with the release that made it"
        )
    return result


def claimed_entry(claimed: dict[str, Any], policy: Any, factory: PolicyFactory | None, observation: Any) -> Entry:
    """Return the entry that a result names. Code and a user's observation must be given again."""
    if policy is None and factory is None:
        policy = claimed["policy"]
        if claimed["policy_kind"] == CODE or names_code((split_options(policy) or [policy])[0]):
            raise InputError(
                f"the result's policy {policy:.80} is code, which a file never imports; "
                "if you trust it, give it again with --policy or policy="
            )
    if observation is None and claimed["observation"] != TRUE_STATE:
        try:
            observation = named_observation(claimed["observation"]).name
        except InputError:
            raise InputError(
                f"the result's observation {claimed['observation']:.80} is not built in, and a file never imports one; "
                "give it again with --observation or observation="
            ) from None
    return Entry.of(policy, factory, observation, claimed["shield"])


def differences_from(
    claimed: dict[str, Any], entry: Entry, jobs: int, ray: str | None, progress: Progress | None = None
) -> list[str]:
    """A policy with another checksum is not played. In another release, a built-in one may well have another."""
    checksum, is_comparable = claimed.get("policy_checksum"), claimed["package_version"] == __version__
    if checksum not in (None, entry.checksum) and (is_comparable or entry.kind != BUILT_IN):
        return [f"policy_checksum is {checksum!s:.64} in the file, but {entry.contestant.name} has {entry.checksum}"]
    played = result_of(entry, scored_roads(claimed["track"], claimed["split"]), jobs, ray, progress)
    return list(_differences("", claimed, {key: value for key, value in played.items() if key not in _MAY_DIFFER}))


def _differences(place: str, claimed: Any, played: Any) -> Iterator[str]:
    """Yield a sentence for each value that was played and is not the one claimed. Further keys are a user's notes."""
    if isinstance(played, dict) and isinstance(claimed, dict):
        for key, value in played.items():
            yield from _differences(f"{place}.{key}".lstrip("."), claimed.get(key), value)
    elif isinstance(played, list) and isinstance(claimed, list) and len(played) == len(claimed):
        for index, (theirs, ours) in enumerate(zip(claimed, played, strict=True)):
            yield from _differences(f"{place}[{ours['scenario'] if isinstance(ours, dict) else index}]", theirs, ours)
    elif claimed != played and not _are_close(claimed, played):
        yield f"{place} is {claimed!r:.60} in the file, and {played!r:.60} when played again"


def _are_close(claimed: Any, played: Any) -> bool:
    return isinstance(claimed, float) and isinstance(played, float) and math.isclose(claimed, played, rel_tol=_ROUNDING)
