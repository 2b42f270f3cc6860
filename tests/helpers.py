import contextlib
import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np

import cav_env
from cav_env.cli.main import main
from cav_env.observations.basic import BASIC
from cav_env.observations.catalogue import OBSERVATIONS
from cav_env.planning.episode import Episode
from cav_env.scenarios.scenario import NAMED_DEMANDS, as_scenario, draw_arrivals
from cav_env.scoring.report import vehicle_rows
from cav_env.scoring.runner import Contestant, play
from cav_env.scoring.trajectories import TrajectoryRecorder
from cav_env.utils.seeding import EpisodeName

ROOT = Path(__file__).parent.parent
SOURCES = {"cav_env": "cav_env", "agents": "cav_env/agents", "baselines": "cav_env/baselines"}
SAMPLE = Path(__file__).parent / "data" / "arrivals.csv"
BURSTS = [name for name in NAMED_DEMANDS if not name.startswith("steady")]
OBSERVATION_NAMES = tuple(OBSERVATIONS)
# The release 0.1 trained this policy briefly. It reads the basic observation, and its file is never made anew.
BASIC_POLICY = str(SAMPLE.parent / "basic-policy.npz")
# This is the `learned` of release 0.1, which reads `windows`. It is never made anew either.
WINDOWS_POLICY = str(SAMPLE.parent / "policy-windows.npz")
FEATURE = {name: index for index, name in enumerate(BASIC.feature_names)}


def python(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)


def listed(*rows, **settings):
    return cav_env.Scenario(demand={"arrivals": rows}, **settings)


def offline(scenario, number=0, **options):
    scenario = as_scenario(scenario)
    return Episode(scenario, draw_arrivals(scenario, EpisodeName(0, number)), **options)


def record(policy, scenario, seed=0, episode=0, **options):
    """One episode's vehicle rows and trajectory rows."""
    scenario, recorder = as_scenario(scenario), TrajectoryRecorder()
    (trips,) = play(Contestant.of(policy), scenario, seed, range(episode, episode + 1), options, recorder)
    return vehicle_rows(trips, scenario.road), recorder.rows()


def trips_of(policy, scenario, episodes, **options):
    """The `Trip` records of all vehicles of some episodes of seed 0."""
    return np.concatenate(play(Contestant.of(policy), as_scenario(scenario), 0, range(episodes), options))


def steps(env, policy, **reset):
    """Everything that a parallel environment returns in one episode, as a list of tuples."""
    history = [env.reset(**reset)]
    while env.agents:
        history.append(env.step(policy(history[-1][0])))
    return history


def constant(env, action):
    return lambda observations: {agent: np.array([action], np.float32) for agent in env.agents}


def assert_same(first, second):
    np.testing.assert_equal(first, second)


def cli(*arguments):
    """The exit status, standard output and standard error of a command."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return status, out.getvalue(), err.getvalue()


def cli_json(*arguments):
    status, out, err = cli(*arguments, "--json")
    assert status == 0, err
    return json.loads(out)
