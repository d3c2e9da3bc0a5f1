"""Step 1: files to cells, numbers and statuses."""
