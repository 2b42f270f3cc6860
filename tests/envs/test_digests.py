"""Whole episodes, bit for bit, against digests that earlier releases made.

Only those among humans are ever made anew, and only with a change that the changelog names.
"""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

import cav_env
from cav_env.envs.batch import new_batch
from tests.helpers import WINDOWS_POLICY

DATA = Path(__file__).parent.parent / "data"
TERMS = (
    "delay",
    "headway_breach",
    "gap_breach",
    "collision",
    "unfinished",
    "fuel_ml",
    "energy",
    "applied_action",
    "shielded",
    "vehicle_id",
)
FIGURES = ("travel_time", "delay", "cost", "fuel_ml", "energy", "outcome", "headway_breach", "gap_breach")
ROADS = {
    "paper": {},
    "uneven": {
        "road": {"link_length": [80.1, 150.7], "approach_length": 250.3},
        "limits": {"headway": 1.8, "min_acceleration": -2.5, "max_acceleration": 1.5},
        "step_length": 0.3,
    },
}
BASIC_CASES = {
    f"{policy} on the {road} road {' '.join(options)}".strip(): (policy, road, {"observation": "basic", **options})
    for road in ROADS
    for policy, options in [
        *((name, {}) for name in ("expert", "fifo", "random", "full-throttle", "by speed", "braking")),
        ("expert:lower_merge_speed=true", {"observe_plan": True}),
        ("by speed", {"rules": "human-typical", "max_cycles": 90}),
    ]
}
# None is on a network, whose geometry may differ in its last bit between processors.
WINDOWS_CASES = {
    f"{policy} on the {road} road {' '.join(options)}".strip(): (policy, road, options)
    for road, policy, options in [
        *((road, name, {}) for road in ("paper", "uneven") for name in ("expert", "random", "give-way", "learned")),
        *((road, name, {"shield": True}) for road in ("paper", "uneven") for name in ("random", "full-throttle")),
        ("paper", "learned", {"shield": True, "team_reward": True}),
        ("paper", "expert", {"observe_plan": True}),
        ("paper", "give-way", {"discrete": 5}),
        *(("paper", name, {"message_loss": 0.3, "message_delay": 0.5}) for name in ("expert", "give-way")),
        *(("urban", name, {"automated_share": 0.5}) for name in ("expert", "give-way")),
        ("urban", "random", {"automated_share": 0.5, "shield": True}),
    ]
}
FUNCTIONS = {"by speed": lambda rows: 0.7 - rows[:, 1:2], "braking": lambda rows: -rows[:, :1]}
FUNCTIONS |= {"learned": WINDOWS_POLICY}  # The shipped policy may get better, but a stored one must drive as it did.


def scenario_on(road):
    """The arrivals are listed, since NumPy's logarithm differs in its last bit between processors."""
    settings = {"base": "urban"} if road == "urban" else ROADS[road]
    junctions = len(settings.get("road", {}).get("link_length", [0])) + 1
    ends = ["EB", "WB", *(f"{side}{number + 1}" for number in range(junctions) for side in ("NB", "SB"))]
    u_turns = [{"EB", "WB"}, *({f"NB{number + 1}", f"SB{number + 1}"} for number in range(junctions))]
    pairs = [(origin, to) for origin in ends for to in ends if {origin, to} not in u_turns]
    draws = np.random.PCG64(0).random_raw(3 * 45).reshape(-1, 3).tolist()
    arrivals = [(due % 3500 / 100, *pairs[pair % len(pairs)], 13 + speed % 300 / 100) for due, pair, speed in draws]
    if road == "urban":
        arrivals = [(3 * due, origin, to, speed - 1) for due, origin, to, speed in arrivals]
    return cav_env.Scenario(demand={"arrivals": arrivals}, **settings)


def digest(policy, road, options):
    whole, played = hashlib.sha256(), FUNCTIONS.get(policy, policy)
    env = new_batch(scenario_on(road), 1, **options)
    later = ("_forced_braking", "_human") if env.observation == "basic" else ()  # Those digests' state had neither.
    columns = [not name.endswith(later) for name in env.state_names]
    driver, (observations, info) = cav_env.make_policy(played, env), env.reset(seed=0)
    while not info["episode_over"].all():
        observations, *rewards_and_flags, info = env.step(driver(observations))
        for array in (observations, *rewards_and_flags, *(info[term] for term in TERMS), env.state()[:, columns]):
            whole.update(np.ascontiguousarray(array).tobytes())
    rows = cav_env.evaluate(played, env.scenario, 1, 0, **options).vehicles
    scores = json.dumps([[row[figure] for figure in FIGURES] for row in rows])
    return {"steps": whole.hexdigest()[:16], "scores": hashlib.sha256(scores.encode()).hexdigest()[:16]}


@pytest.mark.parametrize("case", BASIC_CASES)
def test_an_episode_with_the_basic_observation_repeats(case):
    assert digest(*BASIC_CASES[case]) == json.loads((DATA / "basic-digests.json").read_text())[case]


@pytest.mark.parametrize("case", WINDOWS_CASES)
def test_an_episode_with_the_default_observation_repeats(case):
    assert digest(*WINDOWS_CASES[case]) == json.loads((DATA / "windows-digests.json").read_text())[case]
