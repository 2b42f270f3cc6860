"""The cav-env command, one file per subcommand."""
