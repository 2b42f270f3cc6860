"""What a vehicle sees: its rivals, and each version's features and their scaling."""
