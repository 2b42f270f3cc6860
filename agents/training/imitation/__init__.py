"""These algorithms train a policy to act as a planner or a written rule does.

Start in `cloning.py`, where `bc` and `dagger` imitate the expert. `dagger_windows.py` imitates the rule in
`teacher.py`, and made `learned`.
"""
