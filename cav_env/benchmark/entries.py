"""An entry is a policy with all that a result says about it: what it is, its checksum, and what it may see."""

import hashlib
import importlib
import inspect
import os
import pkgutil
from pathlib import Path
from typing import Any, NamedTuple

from cav_env.observations.catalogue import chosen_observation
from cav_env.observations.users import UsersObservation
from cav_env.policies.names import OBSERVING, POLICY_FILE, SHIPPED, SHIPPED_FILE, Fitted
from cav_env.scoring.runner import Contestant, PolicyFactory
from cav_env.utils.errors import InputError, true_or_false
from cav_env.utils.installation import __version__
from cav_env.utils.spelling import Imported

BUILT_IN, FILE, CODE = "built-in", "file", "code"
TRUE_STATE = "true state"  # A built-in controller reads no observation.


class Entry(NamedTuple):
    contestant: Contestant
    options: dict[str, Any]  # These are the environment's.
    kind: str
    checksum: str | None

    @classmethod
    def of(cls, policy: Any, factory: PolicyFactory | None, observation: Any, shield: bool) -> "Entry":
        if isinstance(policy, Fitted):
            raise InputError("the benchmark makes its own environments; give the policy itself, not make_policy's")
        options: dict[str, Any] = {"shield": true_or_false("shield", shield)}
        if observation is not None:
            chosen_observation(observation)
            options["observation"] = observation
        contestant = Contestant.of_either(policy, factory)
        return cls(contestant, options, *_kind_and_checksum(policy, contestant))

    def heading(self) -> dict[str, Any]:
        """Return what a result says about the policy. Results compare only if their last four values are the same."""
        contestant, observation = self.contestant, self.contestant.observation(self.options)
        sees_the_view = contestant.builtin or contestant.source is None or isinstance(observation, UsersObservation)
        return {
            "policy": contestant.name,
            "policy_kind": self.kind,
            "policy_checksum": self.checksum,
            "observation": TRUE_STATE if contestant.builtin else observation.name,
            "may_read_true_state": bool(sees_the_view),
            "shield": self.options["shield"],
            "rules": contestant.rules,
        }


def _kind_and_checksum(policy: Any, contestant: Contestant) -> tuple[str, str | None]:
    """The checksum is the SHA-256 of a policy's file, of its module's source, or of its name and the release.

    An object in memory has none.
    """
    if not isinstance(policy, str | os.PathLike):
        return CODE, None
    if isinstance(contestant.source, Imported):
        module = importlib.import_module(contestant.name.rpartition(":")[0])
        file = inspect.getattr_static(module, "__file__", None)
        return CODE, file and _sha256(Path(file).read_bytes().replace(b"\r\n", b"\n"))
    if policy in SHIPPED:
        return BUILT_IN, _sha256(pkgutil.resolve_name(SHIPPED_FILE)(policy).read_bytes())
    if contestant.builtin or policy in OBSERVING:
        return BUILT_IN, _sha256(f"{contestant.name} {__version__}".encode())
    return FILE, _sha256(pkgutil.resolve_name(POLICY_FILE)(Path(policy)).read_bytes())


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
