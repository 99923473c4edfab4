"""What a reader is given, and what it lists."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from fcnf_gis.layer import Layer, LayerError

_START_BYTES = 2**16


@dataclass(frozen=True)
class File:
    path: Path
    place: str
    """What messages call it."""
    encoding: str | None = None
    """The user's word on text that is not Unicode."""
    paced: Callable[[Iterable[Any]], Iterator[Any]] = iter
    """Long loops draw their items through this, so that the caller can end them by raising an exception."""

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    @cached_property
    def start(self) -> bytes:
        """The first bytes, which tell the format. A folder has none."""
        if self.path.is_dir():
            return b""
        with self.path.open("rb") as content:
            return content.read(_START_BYTES)

    def beside(self, suffix: str) -> Path | None:
        """Returns the file that has the same stem and this ending, in any letter case."""
        if (exact := self.path.with_suffix(suffix)).is_file():
            return exact
        return next((path for path in self.path.parent.iterdir() if path.name.lower() == exact.name.lower()), None)

    def unreadable(self, cause: str) -> LayerError:
        return LayerError(f"{self.place}: cannot be read: {cause}")

    @contextmanager
    def reading(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self.unreadable(error.strerror or "it is damaged") from None


@dataclass(frozen=True)
class Entry:
    """A layer in the contents of a file."""

    name: str
    geometry: str | None
    """Such as `MultiLineString Z`, or `Unknown` for a mixture. None for a table without shapes."""
    columns: tuple[str, ...]
    read: Callable[[str], Layer] = field(compare=False, repr=False)
    """Reads the layer, given what messages are to call it."""
    description: str = ""

    @property
    def may_hold_lines(self) -> bool:
        return not re.search("Point|Polygon|Surface|Tin|Triangle", self.geometry or "Point")

    @property
    def may_hold_sites(self) -> bool:
        return not re.search("Line|String|Curve$", self.geometry or "Line")
