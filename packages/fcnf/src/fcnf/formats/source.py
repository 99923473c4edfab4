"""What a reader is asked to read."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

from fcnf.errors import InputError

DecimalMark: TypeAlias = Literal["point", "comma"]


@dataclass(frozen=True)
class Source:
    path: Path
    nodes: Path | None = None
    """The second file of a pair, if the user named it."""
    encoding: str | None = None
    decimal: DecimalMark | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, "point", "comma"):
            raise InputError(f"decimal must be 'point' or 'comma', not {self.decimal!r}")
