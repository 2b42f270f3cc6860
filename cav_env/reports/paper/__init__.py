"""This package reproduces the paper's tables and figures. Start at reproduction.py."""
