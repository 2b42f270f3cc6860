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
from cav_env.envs.policy_text import ImportedPolicy, names_code, split_options, with_options
from cav_env.sim.view import View
from cav_env.world.errors import InputError, checked_keys, unknown_name
from cav_env.world.rules import STANDARD


class Builtin(NamedTuple):
    entry_point: str  # called with a view of the simulator; returns a function that gives (worlds, slots) actions
    rules: str = STANDARD
    drives_alone: bool = False  # it makes sense for one vehicle among experts


POLICIES = {
    "expert": Builtin("cav_env.agents.expert:expert", drives_alone=True),
    "replan": Builtin("cav_env.agents.expert:replan"),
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
_BLIND = ("full-throttle", "random")
SHIPPED = ("bc", "dagger", "ppo")  # trained policies, which see only observations
_SHIPPED_POLICY_LOADER = "cav_env.agents.saved_policy:load_shipped"
_SAVED_POLICY_LOADER = "cav_env.agents.saved_policy:load_policy"


class Policy:
    """Takes what its environment returns as observations, and returns what that takes as actions."""

    def __init__(self, source: Any, env: Any, options: dict[str, Any], name: str) -> None:
        self.source, self.options, self.name = source, options, name
        *wrappers, env = _layers(env)
        self._env = env
        self._checks_age = source not in _BLIND and not any(map(_changes_observations, wrappers))
        self._driver: Callable[[], np.ndarray] | None = None
        if builtin := _builtin(source):
            if builtin.rules != (rules := env._core.options.rules):
                raise InputError(f"{source} needs an environment with rules={builtin.rules!r}, not {rules!r}")
            if isinstance(env, gymnasium.Env) and not builtin.drives_alone:
                raise InputError(f"{source} must drive every vehicle, but here the others are experts")
            build = pkgutil.resolve_name(builtin.entry_point)
            self._driver = build(View(env._core.simulator), **options)
            env._core.viewer.notice(self._driver)

    def __call__(self, observations: Any, info: Any = None) -> Any:
        self._env._core.require_reset()
        if self._driver is not None:
            if self._checks_age and observations is not None and not self._env._are_latest(observations):
                raise InputError(
                    f"{self.source} reads the live environment, but these are not its latest observations; "
                    "pass those unchanged, or None"
                )
            self._env._core.viewer.notice(self._driver)
            return self._env._actions_from_slots(self._driver())
        return self._env._actions_from_rows(self._checked_function, observations)

    @property
    def flagged(self) -> Any:
        """For whom the last call found no safe plan: booleans, laid out like the environment's rewards."""
        nobody = np.zeros(self._env._core.simulator.actions.shape, bool)
        flags = self._env._actions_from_slots(getattr(self._driver, "flagged", nobody))
        if isinstance(flags, dict):
            return {agent: bool(flag[0]) for agent, flag in flags.items()}
        return flags is not None and flags[..., 0][()]

    def _checked_function(self, rows: np.ndarray) -> np.ndarray:
        return as_actions(self.source(rows), (len(rows), 1), "what the policy returns").astype(np.float32)


def make_policy(policy: Any, env: Any, **options: Any) -> Policy:
    """A policy for this environment, from a name such as "expert" or "fifo", a saved policy's path, or
    "package.module:function".

    It takes and returns what the environment does, and notices new episodes by itself.
    docs/scoring.md lists the options.
    """
    source, options = loaded(policy, **options)
    return Policy(source, env, options, with_options(source, options) if options else policy_name(policy))


def loaded(policy: Any, /, **options: Any) -> tuple[Any, dict[str, Any]]:
    """A name in POLICIES or a function of observations, and its checked options."""
    if isinstance(policy, Policy):
        policy, options = policy.source, policy.options | options
    if isinstance(policy, str) and (spelt := split_options(policy)):
        policy, options = spelt[0], spelt[1] | options
    if builtin := _builtin(policy):
        _check_options(policy, options, pkgutil.resolve_name(builtin.entry_point))
        return policy, options
    function = row_function(policy)
    _check_options(policy, options, lambda view: None)
    return function, options


def _check_options(source: Any, options: dict[str, Any], build: Callable) -> None:
    _view, *parameters = inspect.signature(build).parameters.values()
    if options and not parameters:
        raise InputError(f"{policy_name(source)} takes no options, but was given {', '.join(options)}")
    checked_keys("policy option", options, (parameter.name for parameter in parameters))
    for parameter in parameters:
        value = options.get(parameter.name, parameter.default)
        if isinstance(parameter.default, bool) and not isinstance(value, bool | np.bool_):
            raise InputError(f"{parameter.name} must be true or false, not {value!r}")


def policy_name(source: Any) -> str:
    if isinstance(source, Policy):
        return source.name
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    return getattr(source, "__name__", type(source).__name__)


def rules_of(source: Any) -> str:
    builtin = _builtin(loaded(source)[0])
    return builtin.rules if builtin else STANDARD


def _builtin(source: Any) -> Builtin | None:
    return POLICIES.get(source) if isinstance(source, str) else None


def row_function(source: Any) -> Callable[[np.ndarray], Any]:
    """A function from (n, features) to (n, 1), for a policy that sees only observations."""
    if isinstance(source, str | os.PathLike):
        file = Path(source)
        if source in SHIPPED:
            return pkgutil.resolve_name(_SHIPPED_POLICY_LOADER)(source)
        if isinstance(source, str) and names_code(source):
            return ImportedPolicy(source, _in_memory)
        if not os.path.exists(file) and not file.suffix and len(file.parts) <= 1:
            raise InputError(unknown_name("policy", str(source), (*POLICIES, *SHIPPED)))
        return pkgutil.resolve_name(_SAVED_POLICY_LOADER)(file)
    return _in_memory(source)


def _in_memory(source: Any) -> Callable[[np.ndarray], Any]:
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


def _layers(env: Any) -> list[Any]:
    """Any wrappers, then our own environment. `unwrapped` would skip the AEC one, so they come off one by one."""
    layers = [env]
    while not hasattr(type(layers[-1]), "_actions_from_slots"):
        attributes = getattr(layers[-1], "__dict__", {})
        layers.append(attributes.get("env", attributes.get("venv")))
        if layers[-1] is None:
            raise InputError(f"make_policy needs one of cav-env's environments, not {env!r:.60}")
    return layers


def _changes_observations(wrapper: Any) -> bool:
    """As Gymnasium's observation wrappers and Stable-Baselines3's VecNormalize do."""
    return any(hasattr(type(wrapper), method) for method in ("observation", "observations", "normalize_obs"))
