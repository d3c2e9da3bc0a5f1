"""A user's table: `load` gives its cells, `guess` proposes a `Spec`, and `apply` turns both into runs."""
