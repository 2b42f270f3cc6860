"""Scoreboards, plots, videos and pages. It may import all but `cli`."""
