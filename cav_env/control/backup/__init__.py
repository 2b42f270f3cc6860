"""The backup plans that the takeover and the shield share: their storage, rollout, search and order of priority."""
