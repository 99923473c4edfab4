"""What a reader is asked to read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias

from fcnf.errors import InputError
from fcnf.formats.files import PathLike

if TYPE_CHECKING:
    from pandas import DataFrame

    from fcnf.columns import Columns

DecimalMark: TypeAlias = Literal["point", "comma"]
TableLike: TypeAlias = "PathLike | DataFrame | Columns"
"""A file, a data frame, or another model's own table."""


@dataclass(frozen=True)
class Source:
    path: Path
    nodes: Path | None = None
    """The second file of a pair, if the user named it."""
    encoding: str | None = None
    decimal: DecimalMark | None = None
    sides: Mapping[str, object] = field(default_factory=dict)
    """The side tables that the user gave, each as a grid or as a value that stands for one."""

    def __post_init__(self) -> None:
        if self.decimal not in (None, "point", "comma"):
            raise InputError(f"decimal must be 'point' or 'comma', not {self.decimal!r}")
