"""The page that replays an episode: its data, script and style."""
