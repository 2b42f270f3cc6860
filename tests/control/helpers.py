import numpy as np

from cav_env.sim.arrays import DRIVING


def schedules(planner, view):
    """The schedules that a planner holds for the first world's vehicles, by id."""
    vehicles, leg_counts = view.traffic().vehicles[0], view.scenario.path_table.leg_counts
    slots = np.flatnonzero(vehicles["status"] == DRIVING)
    targets = planner.targets(np.zeros_like(slots), slots)
    return {
        int(vehicle["trip"]): np.where(times < 0.0, np.nan, times)[: leg_counts[vehicle["path"]]]
        for vehicle, times in zip(vehicles[slots], targets, strict=True)
    }
