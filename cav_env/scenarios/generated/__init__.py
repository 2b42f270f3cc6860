"""These modules draw a road and its demand from a seed, and have netconvert build the road."""
