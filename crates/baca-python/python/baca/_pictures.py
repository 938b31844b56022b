"""Pictures, which a notebook shows."""

import base64
import pathlib
from dataclasses import dataclass

from ._arguments import Path, path


@dataclass(frozen=True)
class Picture:
    """An SVG. As the last value of a notebook's cell, it is shown."""

    __module__ = "baca"

    svg: str

    def save(self, file: Path) -> None:
        """Writes it to a file, whose name must end in .svg."""
        target = pathlib.Path(path("file", file))
        if target.suffix.lower() != ".svg":
            raise ValueError(f"cannot write {target}: it would be a .svg file")
        target.write_text(self.svg, encoding="utf-8")

    def __repr__(self) -> str:
        return f"<Picture of {len(self.svg)} characters of SVG>"

    def _repr_svg_(self) -> str:
        return self.svg

    def _as_image(self) -> str:
        """As an element of HTML, in which its names cannot meet those of another picture."""
        data = base64.b64encode(self.svg.encode()).decode()
        return f'<img alt="a picture of the result" src="data:image/svg+xml;base64,{data}">'
