"""FIFO, the centralised policy, give-way, the naive policies and the signals. It imports `datasets` and below."""
