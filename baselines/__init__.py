"""These are the policies to compare with: FIFO, the centralised one, give-way, the human driver and the signals.

Start at naive.py, which has the two smallest controllers.
"""
