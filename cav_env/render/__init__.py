"""Pictures, drawn from snapshots. It imports `sim` and below."""
