"""What runs inside a sandbox. These modules import only each other.

The sandbox forks at once. The child loads the target and does the runs. The parent, the keeper, only watches: when the
child dies or the lifeline to the driver closes, it ends every descendant. So nothing outlives a killed driver, even a
target stuck in compiled code.

Batches arrive pickled on standard input. Results leave as lines that start with a secret mark, on the same pipe as the
target's output, so a run's output is whatever came since the last result.
"""
