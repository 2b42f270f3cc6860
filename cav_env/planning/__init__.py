"""The paper's hierarchy, usable alone; coordinator.py is its door. It imports `scenarios` and below, never `sim`."""
