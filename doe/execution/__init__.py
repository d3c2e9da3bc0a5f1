"""Running a target: joblib spreads batches of runs, and each batch runs in a sandbox process."""
