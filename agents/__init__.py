"""The policies that drive automated vehicles, and the trainers that make them, live here.

Start in `expert.py` for the paper's expert and `replan`, or in `saved_policy.py` for a trained network. `weights/` has
the shipped networks, and `training/` makes new ones. This package imports `datasets` and the layers below it.
"""
