"""Sentences, tables and the page."""
