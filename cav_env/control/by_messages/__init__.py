"""The expert where messages are late or lost. Start at negotiation.py."""
