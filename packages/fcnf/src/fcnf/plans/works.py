"""What a plan builds and whom it serves, as a planner counts it."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from fcnf.geography import LENGTH, SIZE
from fcnf.lowering import Lowering
from fcnf.model import Model
from fcnf.wording import number
from fcnf_core import Floats, Mask
from fcnf_core.problem.candidate import candidate_of
from fcnf_core.problem.flows import Flows
from fcnf_core.problem.rules import Choices


@dataclass(frozen=True, eq=False)
class Lot:
    """The arcs of one size that are to be built."""

    size: str | None
    arcs: Mask
    metres: float
    fixed_cost: float
    largest_flow: float
    """With diversity, the largest design flow."""


def lengths_of(model: Model) -> Floats | None:
    """The column of lengths, if there is one with a number in every row."""
    if model.sizes:
        return model.arcs.length_m
    cells = model.arcs.other.get(LENGTH)
    if cells is None or not all(issubclass(kind, Real | str) for kind in set(map(type, cells))):
        return None
    try:
        return np.array(cells, np.float64)
    except ValueError:
        return None


def lots_of(model: Model, flow: Floats | Flows, choices: Choices | None = None) -> list[Lot]:
    """From the smallest size to the largest. With diversity the flow must have its signs."""
    arcs, lengths, lowering = model.arcs, lengths_of(model), Lowering(model)
    problem = lowering.by_row
    flow = lowering.row_flow(flow)
    plan = candidate_of(problem, flow, problem.slack(flow), choices)
    built = np.flatnonzero((plan.copies > 0) & ~arcs.built)
    labels, by_size = arcs.other.get(SIZE), dict[str | None, list[int]]()
    for arc in built[np.argsort(problem.capacity_at(plan.size)[built], kind="stable")].tolist():
        name = None if labels is None or labels[arc] in (None, "") else str(labels[arc])
        if plan.size[arc] >= 0:
            name = model.sizes.name[lowering.size_rows[plan.size[arc]]]
        by_size.setdefault(name, []).append(arc)
    return [
        Lot(
            size,
            np.isin(np.arange(len(arcs)), rows),
            0.0 if lengths is None else float(lengths[rows] @ plan.copies[rows]),
            float(problem.costs_at(plan.size, np.array(rows))[0] @ plan.copies[rows]),
            float(plan.design_flow[rows].max()),
        )
        for size, rows in by_size.items()
    ]


def facts_of(model: Model, flow: Floats, unmet: Floats, choices: Choices | None = None) -> dict[str, str]:
    """The length built and the customers served, where the model has lengths or customers that may be skipped."""
    nodes = model.totalled_nodes
    facts, demand, lengths = {}, nodes.demand, lengths_of(model)
    if lengths is not None:
        metres = lengths * (flow != 0 if choices is None else choices.copies)
        new, old = (metres[model.arcs.built == built].sum() for built in (False, True))
        facts["Built"] = f"{new:,.0f} m" + (f", and {old:,.0f} m of existing pipe in use" if old else "")
    if (lengths is not None or nodes.skippable.any()) and demand.any():
        served, customers = np.count_nonzero((demand > 0) & (unmet == 0)), np.count_nonzero(demand)
        met, whole = (number(float(f"{part.sum():.6g}")) for part in (demand - unmet, demand))
        amount = f"{met} of {whole}" if unmet.any() else whole
        facts["Served"] = f"{served:,} of {customers:,} customers, with a demand of {amount}"
    return facts
