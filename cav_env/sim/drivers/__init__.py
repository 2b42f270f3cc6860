"""The one driver, at lights and in mixed traffic. Start at driving.py.

A driver stays able to stop at each *gate* until it may pass, and behind whoever is ahead. Once it can no longer stop
it holds the junction, and those who would cross it wait. Automated vehicles among humans are held to the same.
"""
