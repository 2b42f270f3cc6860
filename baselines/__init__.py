"""Policies to compare with. Import as cav_env.baselines."""
