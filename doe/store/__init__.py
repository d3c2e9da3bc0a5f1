"""study.sqlite: writing, locking, and reading runs back as a DataFrame."""
