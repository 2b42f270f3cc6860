"""`Scenario`, the named ones, and demand. It alone builds corridors, and imports `world` and below."""
