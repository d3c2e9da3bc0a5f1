"""Sequential experiments: screen, search, ablate, confirm. See docs/methods/tuning.md."""
