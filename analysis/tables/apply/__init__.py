"""Cells and a complete spec to runs. Nothing here guesses or asks, and what looks odd gets a note."""
