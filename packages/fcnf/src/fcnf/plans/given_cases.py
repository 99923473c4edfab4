"""What a plan from elsewhere says of each product and period."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fcnf.errors import InputError
from fcnf.model import Model
from fcnf.wording import listed
from fcnf_core import Floats, Indices
from fcnf_core.problem.cases import Amounts
from fcnf_core.problem.flows import Flows

Ends = tuple[str, str]


@dataclass(frozen=True, eq=False)
class GivenCases:
    """An entry for each flow. A product or a period is empty where the plan names none."""

    arc: Indices
    """A position among the plan's arcs, or -1 if the entry has only its ends."""
    ends: Sequence[Ends] | None
    product: Sequence[str]
    period: Sequence[str]
    amount: Floats
    unmet: Mapping[tuple[str, ...], float] = field(default_factory=dict)
    """By the names of the node, the product and the period."""

    @classmethod
    def of(cls, flows: Mapping[str, Sequence[Any]], unmet: Mapping[str, Sequence[Any]]) -> "GivenCases":
        """From the columns of the tables `flows` and `unmet`. Either may be empty."""
        amount = np.array(flows.get("flow", ()), np.float64)
        tail, head, product, period = (
            _texts(flows, title, len(amount)) for title in ("from", "to", "product", "period")
        )
        arc = np.array([_position(cell) for cell in flows.get("arc", [None] * len(amount))], np.int32)
        lacks = list(map(float, unmet.get("unmet", ())))
        keys = zip(*(_texts(unmet, title, len(lacks)) for title in ("node", "product", "period")), strict=True)
        ends = list(zip(tail, head, strict=True)) if "from" in flows else None
        return cls(arc, ends, product, period, amount, dict(zip(keys, lacks, strict=True)))

    def laid_on(self, model: Model, arc: Indices, own_ends: Sequence[Ends], source: str) -> tuple[Flows, list[str]]:
        """The flows, and the names of what carries flow but is not in the model.

        `arc` is the model's arc for each entry, as far as positions tell. Where its ends differ, those decide.
        """
        arc, turn = np.where(arc < len(own_ends), arc, -1), np.ones(len(arc))
        backwards, forwards = dict[Ends, list[int]](), dict[Ends, list[int]]()
        for at, ends in enumerate(own_ends):
            forwards.setdefault(ends, []).append(at)
            if model.arcs.two_way[at]:
                backwards.setdefault(ends[::-1], []).append(at)
        for entry, (at, ends) in enumerate(zip(arc.tolist(), self.ends or (), strict=False)):
            if at >= 0 and ends != own_ends[at] == ends[::-1] and model.arcs.two_way[at]:
                turn[entry] = -1.0
            elif at < 0 or ends != own_ends[at]:
                fitting = forwards.get(ends) or backwards.get(ends, [-1])
                if len(fitting) > 1 and self.amount[entry]:
                    raise InputError(
                        f"{source}: flow {entry + 1} could be on any of {len(fitting)} arcs {' -> '.join(ends)}; "
                        f"give the position of its arc in a column 'arc', as one of {listed(fitting)}"
                    )
                arc[entry], turn[entry] = fitting[0], 1.0 if ends in forwards else -1.0
        product, period = _positions(self.product, model.product_names), _positions(self.period, model.period_names)
        is_known, strays = (arc >= 0) & (product >= 0) & (period >= 0), dict[str, None]()
        for entry in np.flatnonzero(~is_known & (self.amount != 0)).tolist():
            if arc[entry] < 0:
                strays[" -> ".join(self.ends[entry]) if self.ends else f"arc {self.arc[entry] + 1}"] = None
            else:
                kind, names = ("product", self.product) if product[entry] < 0 else ("period", self.period)
                strays[f"{kind} {names[entry]!r}"] = None
        return Flows.of(arc[is_known], product[is_known], period[is_known], (turn * self.amount)[is_known]), [*strays]

    def unmet_of(self, model: Model, rows: Amounts) -> Floats:
        """For each of these rows of the model's amounts."""
        nodes, products, periods = (
            list(map(str, model.nodes.name)),
            model.product_names or [""],
            model.period_names or [""],
        )
        keys = zip(rows.node.tolist(), rows.product.tolist(), rows.period.tolist(), strict=True)
        return np.array([self.unmet.get((nodes[n], products[p], periods[t]), 0.0) for n, p, t in keys], np.float64)


def _texts(table: Mapping[str, Sequence[Any]], title: str, count: int) -> list[str]:
    return ["" if cell is None else str(cell) for cell in table.get(title, [None] * count)]


def _position(cell: object) -> int:
    text = str(cell).removesuffix(".0")
    return int(text) if text.isdecimal() and len(text) < 10 else -1


def _positions(cells: Sequence[str], names: list[str]) -> Indices:
    """-1 for an unknown name. Where the model has no choice, the cell may be empty."""
    position = {name: at for at, name in enumerate(names)} | ({"": 0} if len(names) < 2 else {})
    return np.array([position.get(cell, -1) for cell in cells], np.int32)
