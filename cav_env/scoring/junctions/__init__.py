"""Where the time is lost. `approaches.py` shares each path out among junctions, and `figures.py` adds up their rows."""
