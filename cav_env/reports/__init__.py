"""This package turns scores and episodes into tables, plots, videos, pages and files.

Start at scoreboard.py for the table of scores, or at played_episode.py for anything about a single episode.
"""
