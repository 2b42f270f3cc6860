"""Planning applied to a running simulator."""
