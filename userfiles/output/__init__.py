"""The one place that writes results. It changes and removes only files that it wrote itself."""

from .folder import Files, Output

__all__ = ["Files", "Output"]
