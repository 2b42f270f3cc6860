"""Reports of episodes that were never played, so that the truth about them is known."""

import numpy as np

import cav_env
from cav_env.scoring.meter import ScoredTrip
from cav_env.scoring.provenance import Provenance
from cav_env.scoring.report import Heading, Report
from cav_env.sim.arrays import CRASHED, EXITED

SCENARIOS = {name: cav_env.Scenario(name) for name in ("light", "heavy")}


def made_up(crashed_pairs, delay=1.0, vehicles=60, scenario="light", **options):
    """An episode for each number of crashed pairs. `delay` is every vehicle's, or each episode's."""
    trips = np.zeros((len(crashed_pairs), vehicles), ScoredTrip.dtype)
    crashed = np.arange(vehicles) < 2 * np.asarray(crashed_pairs)[:, None]
    trips["due"] = trips["entered"] = np.arange(vehicles)
    trips["outcome"], trips["headway_breach"] = np.where(crashed, CRASHED, EXITED), crashed
    trips["delay"] = np.reshape(delay, (-1, 1))
    trips["gone"], trips["cost"] = trips["due"] + 40 + trips["delay"], trips["delay"] + 620 * crashed
    return Report(heading("made up", SCENARIOS[scenario], options), list(trips))


def heading(policy, scenario, options):
    return Heading(policy, "standard", scenario, 0, options, Provenance.of(scenario, "windows", False))


def first(count, episodes):
    """A crashed pair in each of the first episodes."""
    return np.arange(episodes) < count
