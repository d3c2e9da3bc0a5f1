"""Files to cells, and what a cell means."""
