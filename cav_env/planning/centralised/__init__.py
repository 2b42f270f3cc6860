"""All vehicles' schedules as one joint problem, its solvers and its lower bounds."""
