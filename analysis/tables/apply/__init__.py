"""Step 2: wide, transposed, packed and stacked tables to a row for each run."""
