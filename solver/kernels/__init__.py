"""Compiled code. Nothing here validates or allocates: the callers in `solver` do both."""
