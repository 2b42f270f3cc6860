"""A network's [demand] table and route files, turned into its traffic."""
