"""Where a model lies on the map."""

from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

from numpy.typing import NDArray

from fcnf.errors import InputError

# Columns that `build` adds, and that summaries and maps look for.
KIND, LENGTH, SIZE, FEATURE = "kind", "length_m", "size", "feature_id"
SERVED = "served"
"""The column that a plan adds to a layer of nodes."""


@dataclass(frozen=True, eq=False)
class Geography:
    """Shapes are well-known binary or None, so that a model can be solved and pickled without any GIS library."""

    crs: str | None
    """Of the shapes, and of the nodes' `x` and `y`."""
    lines: NDArray[Any]
    """For each arc. One that has none, or was added later, runs straight."""
    outlines: NDArray[Any]
    """For each node that is an area, such as a building."""


def require_gis(needer: str) -> None:
    """Raises `InputError` if `fcnf-gis` is missing. It imports nothing."""
    if not has_gis():
        raise InputError(f"{needer} the package fcnf-gis: install fcnf with its gis extra, as fcnf[gis]")


def has_gis() -> bool:
    return all(find_spec(package) is not None for package in ("fcnf_gis", "pyogrio", "pyproj", "shapely"))
