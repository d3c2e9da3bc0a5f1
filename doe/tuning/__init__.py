"""Sequential experiments: screen, search, race, confirm. See docs/tuning.md."""
