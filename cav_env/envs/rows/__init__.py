"""The Stable-Baselines3 environment, in which each vehicle holds a row. Start at sb3.py."""
