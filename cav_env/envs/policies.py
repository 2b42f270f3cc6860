"""Finding a policy by name or path, and fitting it to an environment."""

import inspect
import os
import pkgutil
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium
import numpy as np

from cav_env.envs.core import as_actions
from cav_env.sim.view import View
from cav_env.world.errors import InputError, checked_keys, unknown_name
from cav_env.world.rules import STANDARD


class Builtin(NamedTuple):
    entry_point: str  # called with a view of the simulator; returns a function that gives (worlds, slots) actions
    rules: str = STANDARD
    drives_alone: bool = False  # it makes sense for one vehicle among experts


POLICIES = {
    "expert": Builtin("cav_env.agents.expert:expert", drives_alone=True),
    "centralised": Builtin("cav_env.baselines.centralised:centralised"),
    "expert-milp": Builtin("cav_env.agents.expert:expert_milp", drives_alone=True),
    "fifo": Builtin("cav_env.baselines.fifo:fifo"),
    "full-throttle": Builtin("cav_env.baselines.naive:FullThrottle", drives_alone=True),
    "random": Builtin("cav_env.baselines.naive:Random", drives_alone=True),
    "signal": Builtin("cav_env.baselines.signals:signal", "human-gentle"),
    "signal-typical": Builtin("cav_env.baselines.signals:signal_typical", "human-typical"),
    "signal-actuated": Builtin("cav_env.baselines.signals:signal_actuated", "human-typical"),
    "signal-cav": Builtin("cav_env.baselines.signals:signal_cav"),
}
_SAVED_POLICY_LOADER = "cav_env.agents.saved_policy:load_policy"


class Policy:
    """Takes what its environment returns as observations, and returns what that takes as actions."""

    def __init__(self, source: Any, env: Any, options: dict[str, Any]) -> None:
        self.source, self.options = source, options
        self._env = env
        self._driver: Callable[[], np.ndarray] | None = None
        if builtin := _builtin(source):
            if builtin.rules != (rules := env._core.options.rules):
                raise InputError(f"{source} needs an environment with rules={builtin.rules!r}, not {rules!r}")
            if isinstance(env, gymnasium.Env) and not builtin.drives_alone:
                raise InputError(f"{source} must drive every vehicle, but here the others are experts")
            build = pkgutil.resolve_name(builtin.entry_point)
            _check_options(source, options, list(inspect.signature(build).parameters)[1:])
            self._driver = build(View(env._core.simulator), **options)
            env._core.viewer.notice(self._driver)
        else:
            _check_options(source, options, [])
            self._function = row_function(source)

    def __call__(self, observations: Any, info: Any = None) -> Any:
        self._env._core.require_reset()
        if self._driver is not None:
            self._env._core.viewer.notice(self._driver)
            return self._env._actions_from_slots(self._driver())
        return self._env._actions_from_rows(self._checked_function, observations)

    def _checked_function(self, rows: np.ndarray) -> np.ndarray:
        return as_actions(self._function(rows), (len(rows), 1), "what the policy returns").astype(np.float32)


def make_policy(policy: Any, env: Any, **options: Any) -> Policy:
    """A policy for this environment, from a name such as "expert" or "fifo", or from a saved policy's path.

    It takes and returns what the environment does, and notices new episodes by itself.
    docs/scoring.md lists the options.
    """
    if isinstance(policy, Policy):
        policy, options = policy.source, policy.options | options
    return Policy(policy, _ours(env), options)


def _check_options(source: Any, options: dict[str, Any], known: list[str]) -> None:
    if options and not known:
        raise InputError(f"{policy_name(source)} takes no options, but was given {', '.join(options)}")
    checked_keys("policy option", options, known)


def policy_name(source: Any) -> str:
    if isinstance(source, Policy):
        return policy_name(source.source)
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    return getattr(source, "__name__", type(source).__name__)


def rules_of(source: Any) -> str:
    builtin = _builtin(source.source if isinstance(source, Policy) else source)
    return builtin.rules if builtin else STANDARD


def _builtin(source: Any) -> Builtin | None:
    return POLICIES.get(source) if isinstance(source, str) else None


def check_policy(source: Any) -> None:
    """Raise now what using this policy would raise later."""
    if not (isinstance(source, Policy) or _builtin(source)):
        row_function(source)


def row_function(source: Any) -> Callable[[np.ndarray], Any]:
    """A function from (n, features) to (n, 1), for a policy that sees only observations."""
    if isinstance(source, str | os.PathLike):
        file = Path(source)
        if not os.path.exists(file) and not file.suffix and len(file.parts) <= 1:
            raise InputError(unknown_name("policy", str(source), POLICIES))
        return pkgutil.resolve_name(_SAVED_POLICY_LOADER)(file)
    if hasattr(source, "predict"):
        return _Predictor(source)
    if callable(source):
        return source
    raise InputError(f"a policy is a name, a path, a Stable-Baselines3 model or a function, not {source!r:.60}")


class _Predictor:
    def __init__(self, model: Any) -> None:
        self._model = model

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        return self._model.predict(rows, deterministic=True)[0]


def _ours(env: Any) -> Any:
    """Our own environment under any wrappers. `unwrapped` would skip the AEC one, so they come off one by one."""
    inner = env
    while not hasattr(type(inner), "_actions_from_slots"):
        attributes = getattr(inner, "__dict__", {})
        inner = attributes.get("env", attributes.get("venv"))
        if inner is None:
            raise InputError(f"make_policy needs one of cav-env's environments, not {env!r:.60}")
    return inner
