"""Playing episodes and summing them up, with intervals and incidents. It imports `policies`, `parallel` and below."""
