"""Observations say what each agent sees. They read the view after a step, and the step knows none of them.

Start at catalogue.py, which names them. windows.py is the default observation, and basic.py the plainer one. Both build
on the arrival times in rivals.py, and the default also on time_windows.py. observer.py runs an observation over many
worlds, either directly (direct.py) or from the messages that reached each vehicle (by_messages.py). state.py is the
whole road in one vector, for a centralised critic.
"""
