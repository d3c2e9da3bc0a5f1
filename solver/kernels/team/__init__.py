"""The kernels of `dpso-team`."""
