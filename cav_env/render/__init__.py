"""This package draws the road and its vehicles.

Start at frames.py, which draws a snapshot (snapshots.py) on the road's map (road_map.py). viewer.py serves an
environment's `render`, with window.py and video.py. courses.py gives true coordinates for the floating-car data.
"""
