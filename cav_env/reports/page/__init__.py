"""This package writes the page that replays an episode. Start at replay_page.py; scripts/ runs in the browser."""
