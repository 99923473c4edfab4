"""The pipes that a study may lay: what each holds, costs and loses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fcnf.building.catalogue import Catalogue
from fcnf.columns import FINITE, NOT_NEGATIVE, POSITIVE, Columns, Sizes, column
from fcnf.errors import InputError, note
from fcnf.formats.given import given_sides
from fcnf.formats.tables.asides import asides_among_nodes
from fcnf.formats.tables.doubts import check_units
from fcnf.formats.tables.grid import Grid
from fcnf.formats.tables.headers import SIZES, Vocabulary
from fcnf.formats.tables.numbers import Numbers
from fcnf.formats.tables.table import Table
from fcnf.formats.tables.units import Unit
from fcnf.formats.tables.values import checked, require_distinct, values_in
from fcnf.studies.file import StudyFile
from fcnf_core import UNLIMITED, Floats

KWH_A_YEAR_IN_A_WATT = 8.76


@dataclass(frozen=True, eq=False)
class Pipes(Columns):
    """The sizes of a study, from the smallest to the largest."""

    name: Sequence[str]
    capacity: Floats = column(math.inf, "amount", POSITIVE, synonyms=Sizes.specs()["capacity"].synonyms)
    capex_per_m: Floats = column(math.nan, "charge per metre", FINITE, NOT_NEGATIVE, synonyms="capitalperm")
    loss_w_per_m: Floats = column(0.0, None, FINITE, NOT_NEGATIVE, optional=True, synonyms="losswm")

    def __len__(self) -> int:
        return len(self.name)

    @property
    def catalogue(self) -> Catalogue:
        """The same sizes, as `fcnf build` knows them."""
        return Catalogue(list(self.name), self.capacity, self.capex_per_m, np.zeros(len(self)))


_PIPES = Vocabulary("sizes", SIZES.sheet_names, SIZES.keys, Pipes.specs(), ("capacity", "capex_per_m"))


def pipes_of(file: StudyFile) -> Pipes:
    terms, routes = file.terms.pipes, file.terms.routes
    if terms.sizes is None:
        pipes = Pipes(
            ["pipe"], capex_per_m=np.array([terms.capex_per_m]), loss_w_per_m=np.array([terms.loss_w_per_m or 0])
        )
    else:
        with file.reading("pipes.sizes"):
            if not isinstance(
                grid := given_sides({"sizes": file.located(terms.sizes)}, routes.encoding)["sizes"], Grid
            ):
                raise InputError("must be the path of a table, or a data frame")
            table = Table(grid, _PIPES)
            pipes = _pipes_in(table, numbers := Numbers([table], routes.decimal))
            _check_units(table, numbers, file.terms.units)
            if terms.loss_price and "loss_w_per_m" not in table:
                raise table.header_error("there is no column loss_w_per_m, for pipes.loss_price to apply to")
    if terms.loss_price is None and pipes.loss_w_per_m.any():
        note(f"{file.place}: the pipes lose energy, but that costs nothing unless you give pipes.loss_price")
    return pipes


def _check_units(table: Table, numbers: Numbers, of_study: dict[str, str]) -> None:
    own = [
        (column, table.title(column), table.unit(column) or numbers.currencies.get((table, column), ""))
        for column in ("capacity", "capex_per_m")
        if column in table
    ]
    theirs = [("demand", "customers.demand", of_study["demand"]), ("fixed_cost", "money.currency", of_study["money"])]
    check_units(table.grid.place, own + theirs)


def _pipes_in(table: Table, numbers: Numbers) -> Pipes:
    table.keep_only_data(asides_among_nodes(table, table.names("name"), range(len(table))))
    if not (names := table.names("name")):
        raise table.header_error("there are no sizes under the header")
    require_distinct(table, names, "size")
    if (unit := table.unit("capex_per_m")) and (misfit := Unit.of(unit).misfit("charge per metre")):
        raise table.header_error(f"{table.title('capex_per_m')!r} {misfit}; work out the capex_per_m itself")
    given = checked(table, Pipes(names, **values_in(table, numbers)))
    order = np.argsort(given.capacity, kind="stable")
    return Pipes(
        [names[size] for size in order],
        capacity=np.where(given.capacity >= UNLIMITED, math.inf, given.capacity)[order],
        capex_per_m=given.capex_per_m[order],
        loss_w_per_m=given.loss_w_per_m[order],
        other={title: [cells[size] for size in order] for title, cells in given.other.items()},
    )
