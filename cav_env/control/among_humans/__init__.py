"""These are the planner and the shield for a road with human drivers on it, or with its lights on.

Nobody can count on a schedule there. So both leave safety to the drivers' own rule, `decide` in sim/drivers/, and the
shield in shield.py is no more than that rule. Start at planner.py. Its vehicles take what the rule allows, but glide
to the times of turns.py, which follow from the lights and from the holds that lookahead.py finds worth while.
"""
