"""Observations say what each agent sees. They read the view after a step, and the step knows none of them.

Start at catalogue.py, which names them. windows.py is the default observation, and basic.py the plainer one. Both build
on the arrival times in rivals.py, and the default also on time_windows.py, stops.py and room_beyond.py. They are
worked out either directly (direct.py) or from the messages that reached each vehicle (by_messages.py). neighbours/ is
the raw observation, and users.py checks a user's own. observer.py runs a built-in one over many worlds. state.py is the
whole road in one vector, for a centralised critic.
"""
