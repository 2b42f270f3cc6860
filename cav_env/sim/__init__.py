"""The one simulator: arrays for many worlds, and the kernels that step them."""
