"""Running a target: joblib spreads batches of runs, and each batch runs in a sandbox process.

runner.py runs what the store lacks. Its threads take batches from a backlog: joblib's threads, or a Dask worker's. A
thread feeds a sandbox, which is a long-lived process that loads the target and imports nothing of ours but inside/.
That is why a crash costs one run, why time-outs work the same on a cluster, and why a user's `solver.py` meets no
clash. A keeper process above each sandbox ends the whole tree when the sandbox or the driver dies. This rests on
`fork`, process groups and `flock`, so Windows needs WSL.
"""
