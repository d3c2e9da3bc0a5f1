"""How long jobs report to their caller."""


class Observer:
    """Override these methods to follow a study. They are called from the calling thread."""

    def note(self, message: str) -> None:
        """Something that the user should know."""

    def progress(self, done: int, total: int) -> None:
        """Called several times a second while runs are under way."""
