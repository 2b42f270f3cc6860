"""This package has the expert and the shield for mixed traffic, in which no plan to the exit would last.

Both leave the last word to the human drivers' own rule, `decide` in sim/drivers/driving.py, which keeps a vehicle able
to stop. Start at shield.py, which is that rule alone, and go on to expert.py. The expert takes its times at the
junctions from booking.py, receives them through messages.py if the link is imperfect, and spends slack by pacing.py.
"""
