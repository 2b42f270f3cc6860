"""Road networks: how a street map and the routes on it become paths in the path table.

Start at road_network.py. The folder named/ holds the named roads, as netconvert built them from the plain files in
the repository's roads folder.
"""
