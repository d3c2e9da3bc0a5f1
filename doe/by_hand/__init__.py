"""Tuning what cannot be called: `doe ask` hands out runs, and `doe tell` takes their results."""
