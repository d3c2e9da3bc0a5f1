"""A user's table, and which column is what."""
