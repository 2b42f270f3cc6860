"""What the labels of the exhibits mean, for someone who knows the paper but not this project."""

from cav_env.world.limits import Limits

MIN_SPEED = f"v_min ({Limits().min_speed:g} m/s)"

# Programs read the quantities in the CSV files and the JSON, so only the page spells them out.
SPELT_OUT = {
    "decrease, %": "decrease in travel time from signal to expert, %",
    "vehicles": "vehicles in an episode",
    "expert: vehicles below v_min": f"expert: vehicles that fall below the minimum speed, {MIN_SPEED}",
}

POLICIES = {
    "expert": "The paper's “optimal” scenario: each vehicle schedules itself, then drives that schedule.",
    "signal": "The paper's “baseline”: fixed-time signals. Its human drivers run under other rules: their own "
    "accelerations, and no headway or speed envelope.",
}
COLUMNS = {
    "95% confidence interval": "Of our value, by bootstrap over episodes or, in Table III, over vehicles.",
    "difference": "Ours minus the paper's, as a share of the paper's.",
    "our range over as few episodes": "The paper's values are over five episodes, or one in figures 3 and 7. Of our "
    "means over that many, 95% fall in this range.",
    "the paper's percentile": "The share of those means that lie below the paper's value. It is bold and red where "
    "that value is outside the range.",
}
_SCHEDULERS = {
    "decentralised": "The paper's scheduler: each vehicle solves Problem 1 as it enters.",
    "centralised": "All vehicles are scheduled together, for the least total travel time.",
    "fifo": "First in, first out, which the paper does not define. Ours passes each shared zone in order of entry.",
}
BY_EXHIBIT = {
    "table1": {
        "decrease": "100 × (1 − the expert's mean travel time / the signal's), as in the paper's last column.",
        "signal-typical": "The same signals, with drivers who accelerate and brake as people usually do.",
    },
    "table2": {"b2": "The coefficient of the speed squared in the polynomial for the fuel rate."},
    "table3": {
        "MILP": "Problem 1 as the paper poses it, a mixed-integer linear program.",
        "fast scheduler": "Our own search for the same schedule, which needs no solver.",
    },
    "figure4": _SCHEDULERS,
    "figure5": _SCHEDULERS,
    "figure6": {
        MIN_SPEED: "The lowest speed that the paper allows a vehicle, drawn as a dashed line. A vehicle is counted "
        "if it is ever more than 0.1 m/s below it."
    },
}
