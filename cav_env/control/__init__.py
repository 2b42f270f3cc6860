"""Plans driving a simulator: the plan follower, the takeover and the shield. It imports `sim`, `planning` and below."""
