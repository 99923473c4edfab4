"""A plan's flows and unmet demands by product and period, as tables with the user's names."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from fcnf.model import Model
from fcnf.plans.plan import Plan
from fcnf_core import Indices

CASE_TABLES = ("flows", "unmet")


def case_tables(plan: Plan) -> dict[str, dict[str, Sequence[object]]]:
    """`flows` has a row for each flow that is not zero. `unmet` has one for each demand that is not met in full.

    A table that would be empty is left out.
    """
    if (flows := plan.flows) is None:
        return {}
    model, names = plan.model, list(map(str, plan.model.nodes.name))
    ends = {"from": model.arcs.tail[flows.link], "to": model.arcs.head[flows.link]}
    on_arcs = {"arc": flows.link.tolist()} | {title: _named(names, end) for title, end in ends.items()}
    tables: dict[str, dict[str, Sequence[object]]] = {}
    if len(flows):
        tables["flows"] = {**on_arcs, **_cases(model, flows.product, flows.period), "flow": flows.amount.tolist()}
    if rows := plan.unmet_amounts:
        at_nodes = {"node": _named(names, rows.node), **_cases(model, rows.product, rows.period)}
        tables["unmet"] = {**at_nodes, "unmet": rows.demand.tolist()}
    return tables


def tables_of(plan: Plan) -> list[str]:
    """The names of all tables that are written beside the plan's arcs and nodes."""
    return [*compress(CASE_TABLES, (plan.flows, plan.unmet_amounts)), *plan.model.side_tables]


def _cases(model: Model, product: Indices, period: Indices) -> dict[str, Sequence[object]]:
    return {"product": _named(model.product_names, product), "period": _named(model.period_names, period)}


def _named(names: list[str], positions: Indices) -> list[object]:
    cells: list[object] = np.array([*names, None], object)[positions].tolist()
    return cells
