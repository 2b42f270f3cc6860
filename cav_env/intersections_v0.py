"""The first version of the environments, which is frozen. New work should use `intersections_v1`."""

from typing import TYPE_CHECKING, Any

from cav_env.envs.aec import IntersectionsAECEnv
from cav_env.envs.batch import IntersectionsBatch
from cav_env.envs.parallel import IntersectionsEnv
from cav_env.scenarios.scenario import DEFAULT_SCENARIO, ScenarioLike
from cav_env.sim.observing.scaling import FEATURE_NAMES as feature_names
from cav_env.utils.errors import require_extra

if TYPE_CHECKING:
    from cav_env.envs.sb3 import ReservedRowsEnv

__all__ = ["env", "feature_names", "parallel_env", "sb3_env", "vector_env"]


def parallel_env(scenario: ScenarioLike = DEFAULT_SCENARIO, **options: Any) -> IntersectionsEnv:
    """A PettingZoo parallel environment, in which every vehicle is an agent."""
    return IntersectionsEnv(scenario, **options)


def env(scenario: ScenarioLike = DEFAULT_SCENARIO, **options: Any) -> IntersectionsAECEnv:
    """The same, as a PettingZoo AEC environment."""
    return IntersectionsAECEnv(IntersectionsEnv(scenario, **options))


def vector_env(scenario: ScenarioLike = DEFAULT_SCENARIO, *, num_worlds: int = 1, **options: Any) -> IntersectionsBatch:
    """Many worlds at once, in arrays of (worlds, slots, ...)."""
    return IntersectionsBatch(scenario, num_worlds, options.pop("num_threads", 1), **options)


def sb3_env(scenario: ScenarioLike = DEFAULT_SCENARIO, *, num_envs: int = 512, **options: Any) -> "ReservedRowsEnv":
    """A Stable-Baselines3 `VecEnv` with a row for each vehicle, so that one policy drives them all.

    Most rows are empty, and `evaluate_policy` is misled by it: use `intersections_v1.sb3_env`.
    """
    require_extra("stable_baselines3", "train", "sb3_env")
    from cav_env.envs.sb3 import ReservedRowsEnv

    return ReservedRowsEnv(scenario, num_envs, **options)
