"""Other tools' files. An adapter turns each into a plain table, and says what the tool knows of its columns."""
