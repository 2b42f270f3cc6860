"""Recording and loading demonstrations."""
