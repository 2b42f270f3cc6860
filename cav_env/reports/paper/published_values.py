"""Figures from Chalaki and Malikopoulos, section IV. Its "baseline" is our signal, and its "optimal" our expert."""

SEEDS = 5  # each figure is a mean over this many episodes
VOLUMES = (400, 600, 800, 1000, 1200)  # veh/h on each path

# Table I
VEHICLES = (14, 18, 25, 31, 36)
TRAVEL_TIME = {"expert": (40.81, 41.86, 43.26, 46.59, 48.53), "signal": (51.89, 57.52, 63.30, 68.82, 72.15)}
DECREASE = (21, 27, 32, 32, 33)  # %

# Table II, with litres turned into millilitres
FUEL_RATE = {"expert": (2.03, 1.92, 1.80, 1.62, 1.57), "signal": (1.53, 1.45, 1.35, 1.29, 1.24)}
FUEL = {"expert": (83, 80, 77, 74, 75), "signal": (76, 79, 79, 79, 77)}

# Table III, in ms
MILP_MEAN = (21.0, 21.3, 23.8, 24.1, 25.4)
MILP_DEVIATION = (2.9, 1.6, 2.3, 2.2, 1.9)

# What the text says of figures 3 and 7, each of one episode at 1200 veh/h: policy, range, and % of vehicles in it
TRAVEL_TIME_SHARES = (("expert", 40, 50, 65), ("signal", 20, 50, 20))
MEAN_SPEED_SHARES = (("expert", 14, 25, 70), ("signal", 0, 12, 75))

# What it says of figure 4: travel time by scheduler and count of vehicles
SCHEDULED_TRAVEL_TIME = {
    ("decentralised", 15): 41.0,
    ("decentralised", 75): 44.6,
    ("centralised", 15): 40.0,
    ("centralised", 75): 42.9,
}
