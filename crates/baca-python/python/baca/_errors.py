"""The exceptions that are more than a plain ValueError."""

from typing import Any


class NotConverged(RuntimeError):
    """The tolerance or the accuracy was not met. `result` is what was reached, if anything."""

    __module__ = "baca"

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class BadFile(ValueError):
    """A saved file is cut short, damaged, of a newer version, or holds something else."""

    __module__ = "baca"


class OtherEntries(ValueError):
    """A solver is loaded with other points or another kernel than it was saved with."""

    __module__ = "baca"
