"""What the readers of users' files share. Start at text_tables.py for tables, or at source_file.py for whole files."""
