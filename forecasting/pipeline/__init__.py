"""One forecast from one view, and the loop that replays it over issue times."""
