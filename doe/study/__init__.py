"""What the user asks for: a study's keys, checks, factors and instances, and the files that it comes from."""
