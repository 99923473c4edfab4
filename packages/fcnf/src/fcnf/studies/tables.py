"""The tables of a study, which the report and the workbook share."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from fcnf.building.findings import groups_of
from fcnf.geography import FEATURE
from fcnf.studies.dossier import Dossier, rounded
from fcnf.studies.file import SECTIONS
from fcnf.studies.sweeps import Variant
from fcnf_core import Floats, Mask

YEARLY, MONEY, DEMAND, ENERGY = "{money} a year", "{money}", "{demand}", "{energy} a year"

FIGURES = {
    "profit": ("Profit", YEARLY),
    "profit_bound": ("No plan earns more than", YEARLY),
    "gap": ("Gap to that bound", "%"),
    "npv": ("Net present value", MONEY),
    "capital": ("Capital", MONEY),
    "revenue": ("Revenue", YEARLY),
    "customers": ("Customers connected", ""),
    "peak_kw": ("Peak load", DEMAND),
    "energy_kwh": ("Energy sold", ENERGY),
    "loss_kwh": ("Energy lost", "kWh a year"),
    "main_m": ("Mains", "m"),
    "service_m": ("Service pipes", "m"),
    "heat_density": ("Linear density", "{energy}/m a year"),
}
"""The label and the unit of each key figure."""

_UNLISTED_KEYS = ("title", "currency", "demand_unit", "energy_unit", "encoding", "decimal", "far")
"""These are no assumptions of the plan."""


@dataclass(frozen=True, eq=False)
class Column:
    title: str
    cells: Sequence[Any]
    unit: str = ""
    decimals: int | None = 0
    """How many are shown. None shows all that a number has."""
    total: float | None = None

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    @cached_property
    def holds_numbers(self) -> bool:
        return any(isinstance(cell, int | float) for cell in self.cells)

    def text(self, cell: object) -> str:
        return rounded(cell, self.decimals) if isinstance(cell, int | float) else "" if cell is None else str(cell)

    def lined_up(self) -> "Column":
        """Returns the column with as many decimals as its longest number has."""
        numbers = [cell for cell in self.cells if isinstance(cell, int | float)]
        decimals = (len(np.format_float_positional(cell, 6, trim="-").partition(".")[2]) for cell in numbers)
        return replace(self, decimals=max(decimals, default=0))


Table = list[Column]


def with_total(table: Table, label: str) -> Table:
    """Returns the table with its totals as a last row, if it has several rows and any totals."""
    first, *others = table
    if len(first.cells) < 2 or all(column.total is None for column in others):
        return table
    return [replace(first, cells=[*first.cells, label]), *(replace(it, cells=[*it.cells, it.total]) for it in others)]


class Tables:
    def __init__(self, dossier: Dossier) -> None:
        self._dossier, self._accounts, self._district = dossier, dossier.accounts, dossier.accounts.district
        self._sites, self._design = self._district.sites, dossier.accounts.design
        self._names = np.array([*self._district.nodes.name], object)

    def by_name(self) -> dict[str, Table]:
        """All that have a row."""
        tables = {
            "figures": self._figures(),
            "yearly account": self._yearly_account(),
            "capital": self._capital(),
            "sources": self._sources(),
            "mains": self._bill(~self._district.is_service),
            "service pipes": self._bill(self._district.is_service),
            "connections by size": self._bands(),
            "customers": self._customers(),
            "pipes": self._pipes(),
            **self.sweeps(),
            "assumptions": self._assumptions(),
            "sizes": self._sizes(),
            "findings": self._findings(),
        }
        return {name: table for name, table in tables.items() if len(table[0].cells)}

    def sweeps(self) -> dict[str, Table]:
        return {key: self._sweep(key, variants) for key, variants in self._dossier.sweeps.items()}

    def label_of(self, key: str) -> tuple[str, str]:
        """The label and the unit of a key of the study file."""
        section, _, name = key.partition(".")
        field = SECTIONS[section].model_fields[name]
        return str(field.title), self._dossier.unit(field.description or "")

    def _figures(self) -> Table:
        figures: dict[str, Any] = {**self._dossier.figures}
        figures["gap"] = figures["gap"] and 100 * figures["gap"]
        idle = [] if self._district.terms.has_energy else ["energy_kwh", "heat_density"]
        keys = [key for key in FIGURES if key not in idle and (key != "loss_kwh" or self._has_losses)]
        return [
            Column("Figure", [FIGURES[key][0] for key in keys]),
            Column("Value", [figures[key] for key in keys], decimals=2),
            Column("Unit", [self._dossier.unit(FIGURES[key][1]) for key in keys]),
            Column("Key", keys),
        ]

    def _yearly_account(self) -> Table:
        costs = self._accounts.costs
        items = {
            "Energy from the sources": -costs["energy"],
            "Losses in the pipes": -costs["losses"],
            "Running the sources": -costs["running"],
            "Repaying the capital": -costs["capital"],
        }
        items = {"Revenue": self._accounts.revenue} | {item: amount for item, amount in items.items() if amount}
        return [Column("Item", list(items)), *self._sum("Amount", np.array([*items.values()]), YEARLY, always=True)]

    def _capital(self) -> Table:
        of_pipes, of_sites, is_service = (
            self._accounts.pipe_capital,
            self._accounts.site_capital,
            self._district.is_service,
        )
        items = {
            "Mains": of_pipes[~is_service].sum(),
            "Service pipes": of_pipes[is_service].sum(),
            "Connections": of_sites[~self._sites.is_source].sum(),
            "Sources": of_sites[self._sites.is_source].sum(),
        }
        items = {item: amount for item, amount in items.items() if amount}
        return [Column("Item", list(items)), *self._sum("Amount", np.array([*items.values()]), MONEY, always=True)]

    def _sources(self) -> Table:
        accounts, sites, rows = self._accounts, self._sites, self._accounts.is_in_use
        load, capacity = self._design.source_load[rows], sites.capacity[rows]
        customers = np.bincount(accounts.source[accounts.is_served], minlength=len(rows))[rows]
        limits = [None if amount == np.inf else amount for amount in capacity.tolist()]
        return [
            Column("Source", self._names[rows].tolist()),
            *self._sum("Customers", customers, always=True),
            *self._sum("Peak load", load, DEMAND, always=True),
            *[Column("Capacity", limits, self._dossier.unit(DEMAND), self._dossier.demand_decimals)] * any(limits),
            *self._sum("Energy", accounts.energy_given[rows], ENERGY),
            *self._each("Price", sites.price[rows], "{money}/{energy}"),
            *self._sum("Cost of energy", (accounts.energy_given * sites.price)[rows], YEARLY),
            *self._sum("Running cost", sites.yearly_cost[rows], YEARLY),
            *self._sum("Capital", accounts.site_capital[rows], MONEY),
        ]

    def _bill(self, links: Mask) -> Table:
        """A row for each new size, and then one for all existing pipes."""
        accounts, pipes, size = self._accounts, self._district.pipes, self._design.size
        sizes, existing = np.unique(size[links & (size >= 0)]), links & self._design.uses_existing
        lots = [links & (size == each) for each in sizes]

        def sums(of_new: Floats, of_existing: Floats) -> Floats:
            return np.array(
                [*(of_new[lot].sum() for lot in lots), *[of_existing[existing].sum()] * bool(existing.any())]
            )

        return [
            Column("Size", [*(pipes.name[each] for each in sizes), *["Existing, in use"] * bool(existing.any())]),
            *self._sum("Length", sums(accounts.new_metres, accounts.existing_metres), "m", always=True),
            *self._sum("Capital", sums(accounts.pipe_capital, np.zeros(len(size))), MONEY, always=True),
            *self._sum("Loss", sums(accounts.new_loss, accounts.existing_loss), "kWh a year"),
        ]

    def _bands(self) -> Table:
        """Customers by their peak demand, in steps of about a factor of three."""
        sites, is_served = self._sites, self._accounts.is_served
        demands = sites.demand[sites.demand > 0]
        edges = np.outer(10.0 ** np.arange(-12, 13), [1, 3]).ravel()
        edges = edges[(edges > np.quantile(demands, 0.1)) & (edges <= demands.max())]
        band, texts = (
            np.where(sites.demand > 0, np.digitize(sites.demand, edges), -1),
            [rounded(e, None) for e in edges],
        )
        labels = [f"{low} to {high}" for low, high in pairwise(texts)]
        labels = [f"under {texts[0]}", *labels, f"{texts[-1]} and more"] if texts else ["all"]
        used = np.unique(band[band >= 0])

        def sums(amounts: Floats | Mask) -> Floats:
            return np.array([amounts[band == each].sum() for each in used])

        return [
            Column("Peak demand", [labels[each] for each in used], self._dossier.unit(DEMAND)),
            *self._sum("In the area", sums(sites.demand > 0), always=True),
            *self._sum("Connected", sums(is_served), always=True),
            *self._sum("Their demand", sums(sites.demand * is_served), DEMAND, always=True),
            *self._sum("Their energy", sums(sites.energy * is_served), ENERGY),
            *self._sum("Their revenue", sums(sites.revenue * is_served), YEARLY),
        ]

    def _customers(self) -> Table:
        """Those who are connected, from the largest to the smallest."""
        accounts, sites, district = self._accounts, self._sites, self._district
        rows = np.flatnonzero(accounts.is_served)
        rows = rows[np.argsort(-sites.demand[rows], kind="stable")]
        metres = (accounts.new_metres + accounts.existing_metres) * district.is_service
        return [
            Column("Customer", self._names[rows].tolist()),
            Column("Source", self._names[accounts.source[rows]].tolist()),
            *self._sum("Peak demand", sites.demand[rows], DEMAND, always=True),
            *self._sum("Energy", sites.energy[rows], ENERGY),
            *self._sum("Revenue", sites.revenue[rows], YEARLY),
            *self._sum("Connection", accounts.site_capital[rows], MONEY),
            *self._sum("Service pipe", np.bincount(district.links.head, metres, len(sites.demand))[rows], "m", 1),
        ]

    def _pipes(self) -> Table:
        """Each new pipe."""
        accounts, design, links = self._accounts, self._design, self._district.links
        rows = np.flatnonzero(design.size >= 0)
        start, end = np.where(design.flow >= 0, [links.tail, links.head], [links.head, links.tail])[:, rows]
        routes = [links.other[FEATURE][row] for row in rows.tolist()]
        return [
            Column("From", self._names[start].tolist()),
            Column("To", self._names[end].tolist()),
            Column("Kind", ["service" if is_service else "main" for is_service in self._district.is_service[rows]]),
            Column("Route", [None if route is None else str(route) for route in routes]),
            Column("Size", [self._district.pipes.name[size] for size in design.size[rows]]),
            *self._sum("Length", accounts.new_metres[rows], "m", 1),
            *self._each("Peak load", design.load[rows], DEMAND, self._dossier.demand_decimals),
            *self._sum("Capital", accounts.pipe_capital[rows], MONEY),
            *self._sum("Loss", accounts.new_loss[rows], "kWh a year"),
        ]

    def _sweep(self, key: str, variants: list[Variant]) -> Table:
        label, unit = self.label_of(key)
        rows: list[Any] = [each.outcome and each.outcome.figures for each in variants]
        shown = ("profit", "profit_bound", "capital", "customers", "main_m")
        titles = {name: FIGURES[name][0] for name in shown} | {"profit_bound": "Bound", "customers": "Customers"}
        values = [_stated(each.value, unit) for each in variants]
        table = [Column(label, values, unit * all(isinstance(value, int | float) for value in values)).lined_up()]
        for name in shown:
            table.append(
                Column(titles[name], [row and row[name] for row in rows], self._dossier.unit(FIGURES[name][1]))
            )
        sources = [each.accounts and ", ".join(map(str, self._names[each.accounts.is_in_use])) for each in variants]
        remarks = [
            f"no plan: {each.status}" if text is None else text for text, each in zip(sources, variants, strict=True)
        ]
        return [*table, Column("Sources", remarks)]

    def _assumptions(self) -> Table:
        topics, items, values, units = zip(*self._assumed(), strict=True)
        return [
            Column("Topic", topics),
            Column("Item", items),
            Column("Value", values, decimals=None),
            Column("Unit", units),
        ]

    def _assumed(self) -> Iterator[tuple[str, str, object, str]]:
        terms = self._district.terms
        if terms.after is not None:
            yield "Phase", "Follows the plan", _name_of(terms.after), ""
        for section in SECTIONS:
            for name, value in getattr(terms, section):
                if value is None or name in _UNLISTED_KEYS:
                    continue
                label, unit = self.label_of(f"{section}.{name}")
                if name in ("file", "sizes", "diversity"):
                    value = _name_of(value)
                elif isinstance(value, str) and name == "serve_at_least":
                    unit = "of all demand"
                elif isinstance(value, str) and name != "crs" and value != "none":
                    value, unit = f"column “{value}”", f"in {unit}" * bool(unit)
                yield section.title(), label, _stated(value, unit), unit
            if section == "money":
                yield "Money", "Annuity", round(100 * terms.money.annuity, 3), "% of the capital a year"

    def _sizes(self) -> Table:
        """Those that the plan lays."""
        pipes, rows = self._district.pipes, np.unique(self._design.size[self._design.size >= 0])
        return [
            Column("Size", [pipes.name[row] for row in rows]),
            *self._each("Capacity", pipes.capacity[rows], DEMAND),
            *self._each("Capital", pipes.capex_per_m[rows], "{money}/m"),
            *self._each("Loss", pipes.loss_w_per_m[rows], "W/m"),
        ]

    def _findings(self) -> Table:
        survey, brief = self._dossier.survey, self._dossier.file.without_folders
        groups = groups_of(survey.findings, self._district.crs)
        rows = [(brief(heading), line) for heading, lines in groups for line in lines]
        rows += [("Notes", brief(text)) for text in survey.notes]
        return [Column("Topic", [topic for topic, _ in rows]), Column("Finding", [line for _, line in rows])]

    @property
    def _has_losses(self) -> bool:
        return bool(self._district.pipes.loss_w_per_m.any())

    def _sum(self, title: str, amounts: Any, unit: str = "", decimals: int = 0, always: bool = False) -> Table:
        """Returns a column with a total, or none if it would hold only zeros and is not `always` shown."""
        decimals = self._dossier.demand_decimals if unit == DEMAND else decimals
        column = Column(title, (amounts + 0).tolist(), self._dossier.unit(unit), decimals, float(amounts.sum()))
        return [column] * bool(always or amounts.any())

    def _each(self, title: str, amounts: Floats, unit: str, decimals: int | None = None) -> Table:
        """Returns a column without a total, or none if it would hold only zeros."""
        column = Column(title, amounts.tolist(), self._dossier.unit(unit), decimals)
        return [column.lined_up() if decimals is None else column] * bool(amounts.any())


def _stated(value: object, unit: str) -> object:
    """A value of the study file, as a reader expects it beside this unit."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return round(100 * value, 10) if unit == "%" else value
    return value if isinstance(value, str) else _name_of(value)


def _name_of(given: object) -> str:
    return Path(given).name if isinstance(given, str | os.PathLike) else "given as a table"
