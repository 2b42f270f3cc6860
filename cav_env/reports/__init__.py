"""Plots, pages and the paper's tables."""
