"""The report of `run` and `analyze`."""
