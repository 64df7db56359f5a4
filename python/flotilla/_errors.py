"""The command line's two kinds of failure as exceptions, and that of a built-in part."""

from pathlib import Path


class Error(RuntimeError):
    """A command failed. `path` is the folder with whatever results it had by then, if any."""

    def __init__(self, message: str, path: Path | None = None) -> None:
        super().__init__(message)
        self.path = path


class BadInput(Error, ValueError):
    """What was asked for cannot be had. The command line exits with status 2 for these."""


class Complaint(Exception):
    """What a built-in part finds wrong. It is no bug, so it is shown with no traceback."""
