"""The pick and the evidence for it, for `run`, `tune` and `analyze` alike."""
