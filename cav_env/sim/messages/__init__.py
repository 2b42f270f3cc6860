"""Late and lost messages between the vehicles and the coordinator.

Each vehicle has a link to the coordinator, which is up or down (channel.py). While its link is up, a vehicle reports
its state at every step, and receives the coordinator's table of everyone's last report, after the channel's delay.
While its link is down, it sends and receives nothing, so it goes on using the last table that reached it.

Start at exchange.py, which does that once after each step, and writes it into the log of message_log.py. What a vehicle
then makes of its table is an observation: see observations/by_messages.py.
"""
