import numpy as np
import pytest

from cav_env.agents.saved_policy import load_policy
from cav_env.agents.training import validation
from cav_env.agents.training.ppo import rollouts
from cav_env.agents.training.ppo.shaping import REWARD_SCALE
from cav_env.agents.training.run_files import Checkpoint
from tests.agents.training.test_training import refusal, train


@pytest.fixture
def payments(monkeypatch):
    """The rewards of each rollout, as the learner gets them."""
    paid, lambda_returns = [], rollouts.lambda_returns

    def spy(played, *arguments):
        paid.append(np.array([step.rewards for step in played]))
        return lambda_returns(played, *arguments)

    monkeypatch.setattr(rollouts, "lambda_returns", spy)
    monkeypatch.setattr(validation, "_MOST_EPISODES", 1)
    return paid


def test_the_learner_is_charged_and_the_run_keeps_the_weights(tmp_path, payments):
    arguments = ("--scenario", "all-paths-15", "--init", "ppo")
    train(tmp_path / "plain", *arguments)
    flags = ("--reward-weight", "fuel_ml=0.2", "delay=1", "--reward-weight", "energy=0")
    done = train(tmp_path / "paid", *arguments, *flags)["agent_steps"]
    # The first rollouts are the same drive. A step of 0.5 s near 20 m/s takes from 0.4 to 2 ml.
    fuel = (payments[0] - payments[1]) / (0.2 * REWARD_SCALE)
    assert 0.4 < fuel.sum() / done < 2.0

    assert "another --reward-weight" in refusal("--resume", tmp_path / "paid", "--reward-weight", "fuel_ml=0.3")
    for run in ("plain", "paid"):
        train(tmp_path / run, "--resume", steps=done + 1)
    assert payments[3].sum() < payments[2].sum() - 0.2 * REWARD_SCALE * 0.4 * done
    weights, provenance = {"fuel_ml": 0.2, "delay": 1.0, "energy": 0.0}, load_policy(tmp_path / "paid").provenance
    assert provenance["reward_weights"] == weights
    assert Checkpoint.load(tmp_path / "paid/checkpoint.npz").settings.reward_weights == weights
    assert "--reward-weight fuel_ml=0.2 delay=1 energy=0" in provenance["commands"][0]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((), "at least one value"),
        (("fuel=1",), "did you mean 'fuel_ml'"),
        (("fuel_ml",), "TERM=NUMBER"),
        (("fuel_ml=much",), "TERM=NUMBER"),
        (("fuel_ml=nan",), "finite"),
        (("fuel_ml=1e30",), "no larger"),
        (("fuel_ml=-1",), "cannot be -1"),
        (("fuel_ml=1", "--reward-weight", "fuel_ml=2"), "twice"),
        (("fuel_ml=1", "--algorithm", "dagger"), "is for ppo"),
    ],
)
def test_a_bad_weight_is_refused(arguments, cause, tmp_path):
    assert cause in refusal("--out", tmp_path / "run", "--reward-weight", *arguments)
