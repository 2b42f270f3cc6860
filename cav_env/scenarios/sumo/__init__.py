"""The readers of SUMO's files: config.py for a .sumocfg, network.py for a .net.xml and routes.py for route files.

Start at the reader of the file in question. They share the handling of XML, numbers and times in parsing.py.
"""
