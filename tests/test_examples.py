import runpy

import numpy as np
import pytest
import torch

import cav_env
from cav_env import intersections_v1
from tests.benchmark.few import few_roads  # noqa: F401
from tests.helpers import ROOT, cli_json, listed, steps

EXAMPLES = ROOT / "examples"
PAIR = listed((0, "EB", "SB1", 14), (0, "WB", "NB2", 14))
STOCK_TRAINERS = {
    "sb3_ppo": {"scenario": "light", "steps": 400_000},  # on an empty road, its first updates follow the critic's noise
    "sb3_dqn": {"scenario": PAIR, "steps": 100_000, "seed": 1},  # untrained weights that do not speed up already
    "supersuit_ppo": {"scenario": PAIR, "steps": 160_000, "copies": 64},
}


def example(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


def test_every_example_has_a_test_and_is_in_the_list():
    listing = (EXAMPLES / "README.md").read_text()
    for script in EXAMPLES.glob("*.py"):
        assert f"test_{script.stem}" in globals() or script.stem in STOCK_TRAINERS
        assert script.name in listing


def test_step_loop(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["step_loop.py", "--scenario", "all-paths-15", "--seed", "3"])
    runpy.run_path(str(EXAMPLES / "step_loop.py"), run_name="__main__")
    cost = cav_env.evaluate("expert", "all-paths-15", episodes=1, seed=3).to_dict()["mean_cost"]
    assert capsys.readouterr().out == f"15 vehicles, mean return {-cost:.2f}\n"


def test_custom_reward():
    returns = example("custom_reward")["main"]("all-paths-15")
    score = cav_env.evaluate("expert", "all-paths-15", episodes=1, seed=0).to_dict()
    costs = {"default": score["mean_cost"], "weighted": score["mean_cost"] + 0.1 * score["mean_energy"]}
    assert returns == pytest.approx({name: -cost for name, cost in (costs | {"eco": score["mean_fuel_ml"]}).items()})


def test_sb3_gymnasium():
    alone = listed((0, "EB", "SB1", 14))
    model, before, after = example("sb3_gymnasium")["main"](alone, steps=1024, episodes=1, seed=1)
    assert model.num_timesteps == 1024
    assert after > before  # alone on the road, it learns to speed up


@pytest.mark.parametrize(("name", "budget"), STOCK_TRAINERS.items())
def test_stock_trainers_halve_the_cost(name, budget):
    before, after = example(name)["main"](episodes=1, **budget)
    assert after["mean_cost"] < 0.5 * before["mean_cost"]


def test_mappo():
    parts = example("mappo")
    agent, before, after = parts["main"](PAIR, updates=6, worlds=8, steps=48, episodes=1)
    assert after["mean_cost"] < 0.5 * before["mean_cost"]
    seen, states = torch.zeros(2, agent.actor[0].in_features), torch.eye(2, agent.road[0].in_features)
    assert len(set(agent.value(seen, states, torch.arange(2)).tolist())) == 2
    # The slot's second vehicle, from step 2, does not count towards its first.
    advantages = parts["advantages_of"](np.array([1.0, 2.0, 50.0]), np.array([0, 0, 0, 100]), np.array([1, 0, 1]))
    assert advantages == pytest.approx([1 + 0.995 * 0.9 * 2, 2, 50 + 99.5])


def test_torchrl_rollout():
    scenario = listed((0, "EB", "SB1", 14), (3, "WB", "NB2", 15))
    rollout = example("torchrl_rollout")["main"](scenario)
    env, actions = intersections_v1.parallel_env(scenario), iter(rollout["slots", "action"].numpy())
    _, *replayed = steps(env, lambda _: dict(zip(env.possible_agents, next(actions), strict=True)), seed=0)
    rewards = [[step[1].get(agent, 0.0) for agent in env.possible_agents] for step in replayed]
    assert rollout["next", "slots", "reward"][:, :, 0].numpy() == pytest.approx(np.array(rewards))
    assert rollout["slots", "info", "active"][[0, 10]].bool().tolist() == [[True, False], [True, True]]
    assert rollout["next", "done"][-1]


def test_clone_from_dataset():
    losses, score = example("clone_from_dataset")["main"](recorded=2, updates=150, episodes=1)
    assert losses[-1] < 0.3 * losses[0]
    assert score["mean_delay"] < 5


@pytest.mark.usefixtures("few_roads")
def test_clone_for_benchmark(tmp_path):
    cli_json("dataset", "--track", "automated", "--out", tmp_path / "demos")
    losses, result = example("clone_for_benchmark")["main"](tmp_path / "demos", updates=400)
    assert np.mean(losses[-20:]) < 0.5 * losses[0]
    assert (result["split"], result["observation"]) == ("validation", "windows")
    assert result["clean_share"] > cav_env.benchmark.run("full-throttle", split="validation")["clean_share"]


def test_recurrent_policy():
    main = example("recurrent_policy")["main"]
    scenario = listed(*[(due, "EB", "EB", 14) for due in (0, 500, 1000)])
    first, _, second = main(scenario=scenario, episodes=1, seed=1).trips[0]  # untrained weights that do not stop
    assert first["slot"] == second["slot"]
    assert first["outcome"] == second["outcome"]
    assert first["energy"] == pytest.approx(second["energy"], rel=1e-6)  # it starts with a clean memory
    assert first["energy"] > 0


def test_tree_search():
    costs = example("tree_search")["main"]("all-paths-30", episodes=3)
    assert costs["expert"] - costs["tree search"] > 0.75 * (costs["expert"] - costs["replan"]) > 0


def test_maskable_ppo():
    # It pays to let the second vehicle of the first pair go ahead, but not that of the second pair.
    scenario = listed((0, "EB", "EB", 15), (0.5, "NB1", "NB1", 15), (9, "NB1", "NB1", 15), (9.5, "EB", "EB", 15))
    costs = example("maskable_ppo")["main"](scenario, steps=2048, episodes=1)
    assert costs["MaskablePPO"] == pytest.approx(costs["replan"], abs=0.02)
    assert costs["MaskablePPO"] < costs["expert"] - 0.1


def test_barrier():
    results = example("barrier")["main"](cav_env.Scenario("crossing", demand={"vehicles": 30}), episodes=2)
    assert results["barrier"]["crashed"] == 0 < results["full-throttle"]["crashed"]
    assert results["barrier"]["mean_cost"] < 0.2 * results["full-throttle"]["mean_cost"]


def test_attention():
    parts, names = example("attention"), intersections_v1.parallel_env(observation="neighbours:count=2").feature_names
    extractor, row = parts["Attention"](None, names), torch.rand(1, len(names))
    start = names.index("neighbour_0_present")
    own, first, second = row.tensor_split((start, names.index("neighbour_1_present")), dim=1)
    assert torch.allclose(extractor(row), extractor(torch.cat((own, second, first), 1)), atol=1e-6)
    assert not extractor(torch.cat((own, 0 * first, 0 * second), 1))[:, start:].any()
    before, after = parts["main"]("light", "neighbours:count=2", steps=400_000, episodes=1)
    assert after["observation"] == "neighbours:count=2,radius=500"
    assert after["mean_cost"] < before["mean_cost"]


def test_curriculum():
    results = example("curriculum")["main"](roads=2, unseen=1, steps=100_000, episodes=1)
    assert results["weights"][0] != results["weights"][1]
    assert results["expert"][0] < results["full-throttle"][0]
