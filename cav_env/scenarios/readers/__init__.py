"""Users' files: arrivals, turning-movement counts, and the text tables and dates that both are made of."""
