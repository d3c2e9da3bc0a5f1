"""Further runs among the settings that could still be the best, by successive halving."""
