"""The libraries' remarks as warnings, and the command line's options in them as keywords."""

import re
import sys
import warnings
from contextvars import ContextVar

is_quiet: ContextVar[bool] = ContextVar("is_quiet", default=False)

# Names in quotes are the user's, and stay as they are.
_OPTION = re.compile(r'"(?:[^"\\]|\\.)*"|(?<![\w/-])--([a-z]+(?:-[a-z]+)*)(?: <[^ ]*>(?:\.\.\.)?)?')


class Note(UserWarning):
    """A repair of the mesh, a doubt in reading it, or a warning about the result."""

    __module__ = "baca"


def in_keywords(text: str) -> str:
    """The text with `ground_plane` for --ground-plane, and so on."""

    def keyword(match: re.Match[str]) -> str:
        return f"`{match[1].replace('-', '_')}`" if match[1] else match[0]

    return _OPTION.sub(keyword, text).replace("'`", "`").replace("`'", "`")


def tell(notes: list[str]) -> None:
    """Warns of each note, at the line that has called the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for note in [] if is_quiet.get() else notes:
        warnings.warn(in_keywords(note), Note, stacklevel=level)
