"""The cav-env command has one file for each subcommand.

Start at main.py, which lists them. arguments.py has the flags that several share.
"""
