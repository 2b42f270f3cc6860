"""Any road: from a street map and its routes to the table of paths, and the demand on it."""
