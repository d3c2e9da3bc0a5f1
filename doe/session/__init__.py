"""An open study: what was asked for, its lock, store and runner, and what is reported of it."""
