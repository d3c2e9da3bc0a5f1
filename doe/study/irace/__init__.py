"""irace scenarios, read as studies. See docs/irace.md."""
