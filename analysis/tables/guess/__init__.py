"""Cells to a complete spec, with the other readings that they allow. What the user stated is final."""
