"""A road network's [demand] table and route files, turned into the traffic on it. Start at settings.py."""
