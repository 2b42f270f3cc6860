"""Late and lost messages: each vehicle's radio link, what the coordinator has heard, and what it passes on."""
