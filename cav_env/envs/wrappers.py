"""What other libraries' wrappers do to observations and actions on their way."""

from typing import Any

import gymnasium
import pettingzoo

from cav_env.world.errors import InputError

_LIBRARIES = ("gymnasium", "pettingzoo", "stable_baselines3")
_INTERFACES = (gymnasium.Env, pettingzoo.ParallelEnv, pettingzoo.AECEnv)
# These show the latest observation in another form. Others, such as a delay or noise, may be meant for the policy.
_RECODING = (
    "VecNormalize",
    "VecFrameStack",
    "NormalizeObservation",
    "RescaleObservation",
    "ReshapeObservation",
    "FlattenObservation",
    "DtypeObservation",
    "FrameStackObservation",
    "TimeAwareObservation",
)
_REPEATING = (
    "StickyAction",
    "MaxAndSkipObservation",
    "MaxAndSkipEnv",
    "StickyActionEnv",
    "frame_skip",
    "frame_skip_par",
)


def layers(env: Any) -> list[Any]:
    """From the outermost to our own environment, or as far as they can be followed.

    `unwrapped` would skip the AEC environment, so they come off one by one.
    """
    found = [env]
    while not is_ours(found[-1]):
        attributes = getattr(found[-1], "__dict__", {})
        inner = [attributes[name] for name in ("env", "venv", "aec_env", "par_env") if name in attributes]
        inner += [*attributes.get("envs", ()), *attributes.get("vec_envs", ())]
        if not inner or inner[0] is None:
            break
        found.append(inner[0])
    return found


def is_ours(env: Any) -> bool:
    return hasattr(type(env), "_from_slots")


def name_of(wrapper: Any) -> str:
    """SuperSuit has one class for many wrappers."""
    modifier = getattr(wrapper, "__dict__", {}).get("modifier_class")
    return type(wrapper).__name__ if modifier is None else modifier.__name__


def is_library_code(wrapper: Any) -> bool:
    return type(wrapper).__module__.partition(".")[0] in _LIBRARIES


def recodes_observations(wrapper: Any) -> bool:
    return (
        is_library_code(wrapper)
        and name_of(wrapper) in _RECODING
        and getattr(wrapper, "__dict__", {}).get("norm_obs", True)
    )


def changes_observations(wrapper: Any) -> bool:
    """As far as its class tells."""
    if hasattr(type(wrapper), "normalize_obs"):
        return bool(wrapper.norm_obs)
    has_hook = any(hasattr(type(wrapper), method) for method in ("observation", "observations"))
    return has_hook or recodes_observations(wrapper) or name_of(wrapper).endswith("Observation")


def changes_actions(wrapper: Any) -> bool:
    """As far as its class tells. The environment clips actions anyway."""
    has_hook = any(callable(getattr(type(wrapper), method, None)) for method in ("action", "actions"))
    return name_of(wrapper) in _REPEATING or (has_hook and name_of(wrapper) != "ClipAction")


class Wrapping:
    """An environment as a user holds it."""

    def __init__(self, outermost: Any) -> None:
        *self.wrappers, self.env = found = layers(outermost)
        if not is_ours(self.env):
            if self.wrappers or hasattr(outermost, "step"):
                raise InputError(f"make_policy cannot see through {name_of(self.env)} to one of cav-env's environments")
            raise InputError(f"make_policy needs one of cav-env's environments, not {outermost!r:.60}")
        for wrapper, inner in zip(self.wrappers, found[1:], strict=True):
            if any(
                isinstance(wrapper, kind) != isinstance(inner, kind) for kind in _INTERFACES if _has_interface(wrapper)
            ):
                raise InputError(
                    f"make_policy cannot see through {name_of(wrapper)}, which changes the interface; "
                    "use cav-env's own interface of that kind"
                )
        self.recoding = any(map(recodes_observations, self.wrappers))
        distorting = [each for each in self.wrappers if changes_observations(each) and not recodes_observations(each)]
        self.distorting = bool(distorting)
        # Those whose work we cannot undo, or cannot know.
        self.unknown = [name_of(each) for each in self.wrappers if each in distorting or not is_library_code(each)]
        self.changes_anything = bool(self.recoding or self.unknown) or any(map(changes_actions, self.wrappers))

    def check_actions_arrive(self, policy: str) -> None:
        for wrapper in self.wrappers:
            if changes_actions(wrapper) or _rescales_actions(wrapper, self.env):
                raise InputError(
                    f"{policy} cannot see through {name_of(wrapper)}, which changes the actions; leave it out, "
                    "or make the policy on the environment inside it if that change is meant"
                )


def _has_interface(wrapper: Any) -> bool:
    """A hand-written wrapper may have no base class, and is then taken to be of its environment's kind."""
    return isinstance(wrapper, (*_INTERFACES, gymnasium.vector.VectorEnv)) or hasattr(type(wrapper), "step_async")


def _rescales_actions(wrapper: Any, env: Any) -> bool:
    if not isinstance(env, pettingzoo.ParallelEnv | pettingzoo.AECEnv) or not _has_interface(wrapper):
        return False
    agent = env.possible_agents[0]
    return agent not in wrapper.possible_agents or (
        wrapper.action_space(agent) != env.action_space(agent)
        and wrapper.env.action_space(agent) == env.action_space(agent)
    )
