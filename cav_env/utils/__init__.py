"""Errors, files, the kernel decorators and seeding: nothing about traffic. It imports no other folder."""
