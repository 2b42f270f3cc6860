"""PPO trains a policy from rewards. Start in `learner.py`, which gathers `rollouts.py` and pays by `shaping.py`."""
