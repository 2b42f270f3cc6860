"""The road, its limits and its demand, and the formulas that the simulator and the planner share."""
