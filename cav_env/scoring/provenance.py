"""What made a score. Every score carries this, so that two can be told to compare or not."""

from typing import NamedTuple

from cav_env.scenarios.scenario import Scenario
from cav_env.scenarios.shares import has_lights
from cav_env.utils.installation import __version__


class Provenance(NamedTuple):
    package_version: str
    observation: str  # The policy read this observation. A controller reads none, and gets the environment's.
    scenario_digest: str
    unfinished_charge: float
    collision_charge: float
    lights: bool | None  # This says whether the road's lights were on. It is None if the road has none.

    @classmethod
    def of(cls, scenario: Scenario, observation: str, lights_on: bool) -> "Provenance":
        charges, lights = scenario.charges, lights_on if has_lights(scenario) else None
        return cls(__version__, observation, scenario.digest, charges.unfinished, charges.collision, lights)
