"""The benchmark is a fixed suite of roads, on which any policy gets one score beside the expert.

Start in `suite.py`, which has the roads. `results.py` plays a policy on a split, `planners.py` has the costs that a
score is relative to, and `verification.py` plays a result again.
"""

from cav_env.benchmark.results import run
from cav_env.benchmark.suite import scenarios
from cav_env.benchmark.verification import verify

__all__ = ["run", "scenarios", "verify"]
