"""Adapters from the simulator to the interfaces of RL libraries. They hold no rules, and import `control` and below."""
