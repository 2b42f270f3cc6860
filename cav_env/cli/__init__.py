"""The cav-env command, one file for each subcommand. Nothing imports it."""
