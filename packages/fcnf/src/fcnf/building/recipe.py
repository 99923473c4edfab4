"""What the planner asks to have built."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from fcnf.errors import InputError
from fcnf.formats.files import PathLike
from fcnf.formats.source import DecimalMark, Source

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame

LayerLike: TypeAlias = "PathLike | GeoDataFrame"
TableLike: TypeAlias = "PathLike | DataFrame"

NO_LEVELS = "none"
WIDEST_SNAP = 100.0


@dataclass(frozen=True, eq=False)
class Recipe:
    """The options of `fcnf build`, checked. Text names a column, unless it is a path or a coordinate system."""

    routes: LayerLike
    customers: LayerLike
    sources: LayerLike
    demand: str
    fixed_cost_per_m: float | None = None
    unit_cost_per_m: float | None = None
    sizes: "TableLike | None" = None
    skip_cost: str | None = None
    connection_cost: str | None = None
    customer_force: str | None = None
    source_capacity: str | None = None
    source_cost: str | None = None
    source_unit_cost: str | None = None
    existing: str | None = None
    existing_capacity: str | None = None
    cost_factor: str | None = None
    force: str | None = None
    level: str | None = None
    crs: str | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
    at_wall: bool = False
    snap: float = 1.0
    far: float = 100.0

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Recipe":
        return cls(**{field.name: given[field.name] for field in fields(cls)})

    def __post_init__(self) -> None:
        if (self.sizes is None) == (self.fixed_cost_per_m is None):
            raise InputError("give either a price with --fixed-cost-per-m, or a table with --sizes")
        if self.sizes is not None and self.unit_cost_per_m is not None:
            raise InputError("with --sizes, unit costs go in that table's column unit_cost_per_m")
        for name in ("fixed_cost_per_m", "unit_cost_per_m", "snap", "far"):
            amount = getattr(self, name)
            is_omitted = amount is None and name.endswith("per_m")
            if not is_omitted and not (isinstance(amount, Real) and 0 <= float(amount) < math.inf):
                raise InputError(f"{option(name)} must be a finite number, zero or more, not {amount!r}")
        if self.snap > WIDEST_SNAP:
            raise InputError(f"--snap is in metres, and may be at most {WIDEST_SNAP:g}, not {self.snap:g}")
        for field in fields(self):
            title = getattr(self, field.name)
            is_fit = isinstance(title, str) or (title is None and field.type is not str) or field.name == "crs"
            if field.type in (str, str | None) and not is_fit:
                raise InputError(f"{option(field.name)} must be a name, not {title!r:.60}")
        Source(Path(), decimal=self.decimal)

    @property
    def files(self) -> list[Path]:
        given = (self.routes, self.customers, self.sources, self.sizes)
        return [file_and_layer(each)[0] for each in given if isinstance(each, str | os.PathLike)]


def option(keyword: str) -> str:
    return f"--{keyword.replace('_', '-')}"


def file_and_layer(given: PathLike) -> tuple[Path, str | None]:
    """Splits `town.gpkg:streets`, unless a file has that very name."""
    text = os.fspath(given)
    for at, letter in enumerate(text):
        if letter == ":" and Path(text[:at]).suffix and Path(text[:at]).exists() and not Path(text).exists():
            return Path(text[:at]), text[at + 1 :]
    return Path(text), None
