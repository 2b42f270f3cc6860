"""Pictures, drawn from snapshots."""
