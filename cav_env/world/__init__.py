"""The table of paths, the corridor that fills it, limits, formulas, rules and cost. No files; it imports `utils`."""
