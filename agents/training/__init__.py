"""The trainers behind `cav-env train` live here. No other folder needs torch.

Start in `trainer.py`, whose loop runs a `Learner` from `ppo/` or `imitation/`. All of them train the `torch.nn` modules
of `networks.py`, in the worlds of `environments.py`. `run_files.py` saves and resumes a run.
"""
