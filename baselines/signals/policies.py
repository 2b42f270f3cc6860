"""The lights of each signal policy. Its drivers follow from the rules that the table of policies names."""

import hashlib
import sys

from cav_env.baselines.signals.stored_timings import TIMINGS
from cav_env.baselines.signals.timing_search import corridor_lights, search_timing
from cav_env.policies.names import POLICIES
from cav_env.scenarios.roads.road_network import RoadNetwork
from cav_env.scenarios.scenario import NAMED_DEMANDS, Scenario
from cav_env.scenarios.shares import with_lights
from cav_env.sim.drivers.driver import drivers_at_lights
from cav_env.sim.lights.lights import Lights
from cav_env.sim.lights.own_lights import own_lights
from cav_env.sim.lights.programs import ProgramLights
from cav_env.sim.view import View
from cav_env.utils.errors import InputError
from cav_env.world.lights import Timing

SIGNAL_POLICIES = ("signal", "signal-typical", "signal-actuated")
_ACTUATED = "signal-actuated"

_searched: dict[tuple[str, bytes], Timing] = {}


def lights_for(policy: str, view: View) -> Lights:
    """Return the lights that a signal policy switches on: a road network's own, or the corridor's, timed for it.

    Where the scenario has its lights on, fixed-time policies keep that timing, and so meet everyone else's lights.
    """
    scenario, actuated = view.scenario, policy == _ACTUATED
    if scenario.automated_share < 1:
        raise InputError(f"{policy} drives every vehicle, so it needs an automated_share of 1")
    if scenario.lights and not actuated:
        return own_lights(scenario, view.shape, view.rules)
    if isinstance(road := scenario.road, RoadNetwork):
        return ProgramLights(scenario, road.street_map, view.shape, drivers_at_lights(scenario, view.rules), actuated)
    return corridor_lights(view, timing_for(policy, with_lights(scenario, False)), actuated)


def timing_for(policy: str, scenario: Scenario) -> Timing:
    """Stored for the named scenarios; for any other, searched for once in each process."""
    settings = _settings(scenario)
    for name in NAMED_DEMANDS:
        if settings == _settings(Scenario(name)):
            return Timing(*TIMINGS[policy][name])
    key = policy, hashlib.sha256(repr(settings).encode()).digest()
    if key not in _searched:
        print(f"cav-env: searching for the timing of {policy} in this scenario", file=sys.stderr, flush=True)
        _searched[key] = searched_timing(policy, scenario)
    return _searched[key]


def searched_timing(policy: str, scenario: Scenario) -> Timing:
    return search_timing(scenario, POLICIES[policy].rules, policy == _ACTUATED)


def _settings(scenario: Scenario) -> dict:
    """All that a timing depends on. A name says nothing: any scenario can be given any."""
    return {key: value for key, value in scenario.to_dict().items() if key not in ("name", "fuel")}
