"""What the planner says of each route: what digging costs there, what lies there, and what must or may not."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fcnf.building.catalogue import Catalogue
from fcnf.building.inputs import Input
from fcnf.errors import InputError, suggestion
from fcnf.formats.tables import cells
from fcnf.formats.tables.cells import CellError
from fcnf.formats.tables.headers import folded
from fcnf_core import Floats, Indices, Mask
from fcnf_gis import Rows

_NO_PIPE, _NO_SIZE = -2, -1


@dataclass(frozen=True, eq=False)
class Streets:
    """Each array has an entry for each feature of the routes or, after `along`, for each link."""

    factor: Floats
    existing: Mask
    capacity: Floats
    """Of the existing pipe."""
    size: Indices
    """Of the existing pipe, in the catalogue. It is -1 unless the planner named one."""
    forced: Mask
    forbidden: Mask

    @classmethod
    def of(cls, routes: Input, catalogue: Catalogue) -> "Streets":
        capacity = routes.amounts("existing_capacity", math.inf)
        with routes.naming("existing"):
            if (title := routes.chosen("existing", "built")) is not None:
                size = _sizes_in(routes, title, catalogue.names or [])
            else:
                size = np.where((capacity > 0) & (capacity < math.inf), _NO_SIZE, _NO_PIPE).astype(np.int32)
        capacity = np.where((size >= 0) & np.isinf(capacity), catalogue.capacity[size.clip(min=0)], capacity)
        with routes.naming("force"):
            forces = routes.forces_in(routes.chosen("force"))
        return cls(routes.amounts("cost_factor", 1.0), size != _NO_PIPE, capacity, size.clip(min=_NO_SIZE), *forces)

    @property
    def rank(self) -> Indices:
        """Where routes overlap, the largest existing pipe is kept, or else one with a force, or else the cheapest."""
        keys = (self.factor, ~(self.forced | self.forbidden), -np.where(self.existing, self.capacity, -1))
        return np.lexsort(keys).argsort().astype(np.int32)

    def along(self, route: Rows) -> "Streets":
        """Returns the entries for links on these routes. A link at -1 is on none, and is an ordinary street."""
        ordinary: tuple[Any, ...] = (1.0, False, math.inf, np.int32(_NO_SIZE), False, False)
        return Streets(*(np.append(own, last)[route] for own, last in zip(vars(self).values(), ordinary, strict=True)))


def _sizes_in(routes: Input, title: str, names: list[str]) -> Indices:
    """A column of nothing but yes and no is read as that, even if a size is called 1."""
    try:
        return np.where(routes.flags(title), _NO_SIZE, _NO_PIPE).astype(np.int32)
    except InputError:
        if not names:
            raise
    place = {key: size for spell in (folded, str) for size, key in enumerate(map(spell, names))}

    def size_in(cell: object) -> int:
        name = cells.name_in(cell)
        if (size := place.get(name, place.get(folded(name)))) is not None:
            return size
        try:
            return _NO_SIZE if cells.flag_in(cell) else _NO_PIPE
        except CellError as error:
            raise CellError(f"{error}, nor the name of a size{suggestion(name, names)}") from None

    return np.array(routes.converted(title, size_in, _NO_PIPE), np.int32)
