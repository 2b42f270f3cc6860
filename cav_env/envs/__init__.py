"""The environments are adapters from one simulator to the reinforcement-learning libraries. They hold no rules.

Start at core.py, which they all share, and whose parts are in worlds/. parallel.py, aec.py and fixed_agents.py are for
PettingZoo, single.py is for Gymnasium, batch.py is the batch of arrays, and rows/ is for Stable-Baselines3. In
scheduling/, the action is the crossing order. Code outside this package reads an environment through its `view`, and a
fitted policy talks to it through policy_link.py.
"""
