"""A solution as a screenful of text."""

import numpy as np

from fcnf.account import Costs
from fcnf.geography import FEATURE
from fcnf.limits import key_of, titles_in
from fcnf.model import Model
from fcnf.model.cases import product_priced_by
from fcnf.plans.explaining import advice_for
from fcnf.plans.plan import Plan
from fcnf.plans.works import Lot, facts_of, lengths_of, lots_of
from fcnf.wording import aligned, counted, listed, number, percent
from fcnf_core import Floats, StoppedBy
from fcnf_core.problem.cases import Amounts

_MOST_ROWS = 20
_ENDINGS: dict[StoppedBy | None, str] = {
    StoppedBy.GAP: ", stopped within the gap that was asked for",
    StoppedBy.TIME: ", stopped by the time limit",
    StoppedBy.WORK: ", stopped by the work limit",
    StoppedBy.CALLBACK: ", stopped by the callback",
    StoppedBy.MEMORY: ", stopped because memory ran out",
}


def summary(solution: Plan) -> str:
    model = solution.model
    facts = {"Network": f"{counted(len(model.nodes), 'node')}, {counted(len(model.arcs), 'arc')}"}
    facts["Network"] += "".join(f", {counted(len(names), kind)}" for kind, names in cases_named(model).items())
    facts["Status"] = str(solution.status)
    if solution.costs is not None:
        facts |= {"Cost": cost_split(solution.costs), "Bound": number(solution.lower_bound)}
        facts["Gap"] = percent(solution.gap)
    if advice := advice_for(solution):
        facts["Hint"] = advice
    ending = ", interrupted" if solution.interrupted else _ENDINGS.get(solution.stopped_by, "")
    facts["Method"] = f"{solution.method}, {solution.seconds:.2f} s{ending}"
    if solution.default_time_limit is not None:
        facts["Limit"] = f"{solution.default_time_limit:g} s, chosen because no --time-limit was given"
    if solution.flow is not None and solution.unmet is not None:
        facts |= facts_of(model, solution.flow, solution.unmet, solution.choices)
    if solution.limits:
        facts["Limits"] = "\n".join(map(str, solution.limits[:_MOST_ROWS]))
        if (more := len(solution.limits) - _MOST_ROWS) > 0:
            facts["Limits"] += f"\n... and {more:,} more"
    facts |= other_columns(model)
    if solution.flow is None:
        return f"{fact_sheet(facts)}\n\n{solution.explanation}"
    return "\n\n".join(filter(None, [fact_sheet(facts), _arcs(solution, solution.flow), _nodes(solution)]))


def cases_named(model: Model) -> dict[str, list[str]]:
    """The names under "product" and under "period", if the model has any."""
    names = {"product": model.product_names, "period": model.period_names}
    return {kind: names[kind] for kind in names if names[kind]}


def fact_sheet(facts: dict[str, str]) -> str:
    width = max(map(len, facts)) + 2
    return "\n".join(label.ljust(width) + fact.replace("\n", "\n" + " " * width) for label, fact in facts.items())


def other_columns(model: Model) -> dict[str, str]:
    """Shown so that a column that was meant to count is seen not to."""
    of_arcs = [title for title in model.arcs.other if title != model.arcs.directions]
    titles = [*of_arcs, *model.nodes.other] if model.variables is None else []
    counted_on = titles_in(model.limits)
    titles = [
        title
        for title in titles
        if key_of(title) not in counted_on and not (model.amounts and product_priced_by(title))
    ]
    if FEATURE in titles:  # `build` has had its use of them
        return {}
    return {"Carried": f"{listed(titles, repr)}, with no effect on the plan"} if titles else {}


def cost_split(costs: Costs) -> str:
    unmet = f" + {number(costs.unmet)} for unmet demand" if costs.unmet else ""
    variable = f"{'-' if costs.variable < 0 else '+'} {number(abs(costs.variable))}"
    return f"{number(costs.total)} = {number(costs.fixed)} fixed {variable} variable{unmet}"


def _arcs(solution: Plan, flow: Floats) -> str:
    model, arcs, copies = solution.model, solution.model.arcs, solution.copies
    assert copies is not None
    used, has_copies = np.flatnonzero(copies), arcs.uses("max_copies")
    if lengths_of(model) is not None and (model.geography is not None or len(used) > _MOST_ROWS):
        return _sizes(model, lots_of(model, flow if solution.flows is None else solution.flows, solution.choices))
    if model.variables is not None or not len(used) or (len(used) > _MOST_ROWS and not model.named):
        return f"{len(used):,} of {counted(len(arcs), 'arc')} in use."
    size, capacity, share, paid = solution.size, solution.capacity, solution.utilisation, solution.fixed_paid
    assert share is not None and paid is not None
    rows = []
    for arc in used[:_MOST_ROWS].tolist():
        ends = [str(model.nodes.name[end]) for end in (arcs.tail[arc], arcs.head[arc])]
        row = dict(zip(("From", "To"), ends if flow[arc] >= 0 else reversed(ends), strict=True))
        if size is not None:
            row["Size"] = size[arc] or ""
        if has_copies:
            row["Copies"] = f"{copies[arc]:,}"
        row["Flow"] = number(abs(flow[arc]))
        if solution.design_flow is not None:
            row["Design flow"] = number(float(f"{solution.design_flow[arc]:.6g}"))
        is_limited = np.isfinite(capacity[arc])
        row["Capacity"] = number(capacity[arc]) if is_limited else "unlimited"
        row["Used"] = f"{share[arc]:.0%}" if is_limited else ""
        rows.append(row | {"Fixed cost": "built" if arcs.built[arc] else number(paid[arc])})
    rest = f"\n... and {counted(len(used) - _MOST_ROWS, 'more arc')} in use" if len(used) > _MOST_ROWS else ""
    return aligned([list(rows[0]), *(list(row.values()) for row in rows)], names=2 if size is None else 3) + rest


def _sizes(model: Model, lots: list[Lot]) -> str:
    rows = [("Size", "Length (m)", "Links", f"Largest {'design ' if model.diversity else ''}flow", "Fixed cost")]
    for lot in lots:
        amounts = (f"{lot.metres:,.0f}", f"{lot.arcs.sum():,}", number(lot.largest_flow), f"{lot.fixed_cost:,.2f}")
        rows.append((lot.size or "other", *amounts))
    return aligned(rows, names=1) if any(lot.size for lot in lots) else ""


def _nodes(solution: Plan) -> str:
    nodes, lines = solution.model.totalled_nodes, []

    def line(title: str, chosen: Floats, part: Floats, whole: Floats) -> None:
        def describe(node: int) -> str:
            limit = f" of {number(whole[node])}" if np.isfinite(whole[node]) else ""
            return f"{nodes.name[node]} {number(part[node])}{limit}"

        if chosen.any():
            lines.append(f"{title}: {listed(np.flatnonzero(chosen).tolist(), describe)}")

    if (opened := solution.to_open) is not None and opened.any():
        lines.append(f"Nodes to open: {listed(np.flatnonzero(opened).tolist(), lambda node: str(nodes.name[node]))}")
    if solution.design_supply is not None:
        line("Supply used at the peak", nodes.supply, solution.design_supply, nodes.supply)
    elif solution.supply_used is not None and solution.model.spare_supply:
        line(
            "Supply used" + " at the peak" * (len(solution.model.period_names) > 1),
            nodes.supply,
            solution.supply_used,
            nodes.supply,
        )
    if solution.unmet is not None:
        if solution.unmet_amounts is None:
            line("Demand unmet", solution.unmet * ~nodes.skippable, solution.unmet, nodes.demand)
        elif rows := solution.unmet_amounts[~nodes.skippable[solution.unmet_amounts.node]]:
            lines.append(f"Demand unmet: {listed(range(len(rows)), lambda row: _lack(solution.model, rows, row))}")
        if skipped := np.flatnonzero(solution.unmet * nodes.skippable).tolist():
            lines.append(f"Skipped: {listed(skipped, lambda node: str(nodes.name[node]))}")
    return "\n".join(lines)


def _lack(model: Model, unmet: Amounts, row: int) -> str:
    case = model.case_label(unmet.product[row], unmet.period[row])
    return f"{model.nodes.name[unmet.node[row]]} {number(unmet.demand[row])}" + (f" ({case})" if case else "")
