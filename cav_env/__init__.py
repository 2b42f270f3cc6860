"""Automated vehicles at adjacent intersections: an RL environment that comes with the optimum."""

import gymnasium as _gymnasium
import pettingzoo as _pettingzoo

from cav_env import _checkout, benchmark, datasets, intersections_v1
from cav_env.envs.scheduling.choices import as_order
from cav_env.policies.fitting import make_policy
from cav_env.scenarios.generated.generator import random_scenario
from cav_env.scenarios.scenario import Scenario
from cav_env.scoring.aggregation import aggregate
from cav_env.scoring.evaluation import evaluate
from cav_env.scoring.report import Report
from cav_env.utils.errors import InputError
from cav_env.utils.installation import __version__

__all__ = [
    "InputError",
    "Report",
    "Scenario",
    "__version__",
    "aggregate",
    "as_order",
    "benchmark",
    "datasets",
    "evaluate",
    "intersections_v1",
    "make_policy",
    "random_scenario",
]

_checkout.map_top_level_folders()

_pettingzoo.register("parallel", "cav_env/Intersections-v1", "cav_env.intersections_v1:parallel_env")
_pettingzoo.register("aec", "cav_env/Intersections-v1", "cav_env.intersections_v1:env")
_gymnasium.register("cav_env/Intersections-v1", "cav_env.envs.single:SingleVehicleEnvV1")
_gymnasium.register("cav_env/Scheduling-v1", "cav_env.envs.scheduling.environment:SchedulingEnv")
_gymnasium.register("cav_env/IntersectionsBatch-v1", vector_entry_point="cav_env.envs.batch:from_registry")
_gymnasium.register("cav_env/IntersectionsSB3-v1", vector_entry_point="cav_env.intersections_v1:sb3_env")
