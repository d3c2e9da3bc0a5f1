"""`doe run`: run a design, analyse it, and confirm the pick."""
