"""This package has the plumbing, and knows nothing about traffic.

To read a kernel, start at jit.py for the decorators and at records.py for the types. errors.py checks users' input.
"""
