"""`fcnf info`."""

from argparse import ArgumentParser, Namespace

import numpy as np

from fcnf.cli.inputs import add_network_arguments, add_spare_supply, model_from
from fcnf.columns import Arcs, Nodes, is_forced
from fcnf.lowering import BalanceError, Lowering
from fcnf.model import Model
from fcnf.plans.summary import cases_named, fact_sheet, other_columns
from fcnf.solving import solve
from fcnf.wording import counted, listed, number
from fcnf_core import Floats, Mask, Status

_WORK = 10.0


def configure(parser: ArgumentParser) -> None:
    add_network_arguments(parser)
    add_spare_supply(parser)


def run(arguments: Namespace) -> int:
    model = model_from(arguments)
    print(fact_sheet(_facts(model)), end="\n\n", flush=True)
    print(_feasibility(model))
    return 0


def _facts(model: Model) -> dict[str, str]:
    nodes, arcs = model.totalled_nodes, model.arcs
    facts = {
        "Nodes": _census(
            len(nodes),
            {
                "with a capacity": np.isfinite(nodes.capacity),
                "with a fixed cost": nodes.fixed_cost > 0,
                "with a unit cost": nodes.unit_cost != 0,
                "built": nodes.built,
                "with an unmet cost": np.isfinite(nodes.unmet_cost),
                "with a skip cost": np.isfinite(nodes.skip_cost),
                **_ruled(nodes),
                "with a single source": nodes.single_source,
            },
        ),
        "Arcs": _census(
            len(arcs),
            {
                "two-way": arcs.two_way,
                "built": arcs.built,
                "unlimited": np.isinf(arcs.capacity),
                "with a minimum flow": arcs.min_flow > 0,
                "taking a size": model.sizes.catalogues(arcs)[1] >= 0,
                "options": np.array([group is not None for group in arcs.option_of or ()]),
                **_ruled(arcs),
                "with copies": arcs.max_copies > 1,
            },
        ),
        "Supply": _total(nodes.supply),
        "Demand": _total(nodes.demand),
        "Capacity": _span(arcs.capacity),
        "Unit cost": _span(arcs.unit_cost),
        "Fixed cost": _span(arcs.fixed_cost),
    }
    facts |= {f"{kind.title()}s": f"{len(names):,} ({listed(names)})" for kind, names in cases_named(model).items()}
    if len(model.period_names) > 1:
        facts |= {kind: f"{facts[kind]}, each in its largest period" for kind in ("Supply", "Demand")}
    if model.sizes:
        facts["Sizes"] = (
            f"{len(model.sizes):,} (capacity {_span(model.sizes.capacity)}, "
            f"fixed cost {_span(model.sizes.fixed_cost_per_m)} a metre)"
        )
    if model.diversity:
        facts["Diversity"] = model.diversity.name or f"a table of {counted(len(model.diversity.factor), 'factor')}"
    if model.limits:
        facts["Limits"] = listed(list(dict.fromkeys(model.limits.name)))
    return facts | other_columns(model)


def _ruled(table: Arcs | Nodes) -> dict[str, Mask]:
    forced = {f"forced {word}": np.asarray(is_forced(table.force, word)) for word in ("open", "closed")}
    return forced | {"with a minimum if open": table.min_if_open > 0}


def _census(count: int, kinds: dict[str, Mask]) -> str:
    details = ", ".join(f"{mask.sum():,} {kind}" for kind, mask in kinds.items() if mask.any())
    return f"{count:,} ({details})" if details else f"{count:,}"


def _total(amounts: Floats) -> str:
    return f"{number(amounts.sum())} at {counted(int(np.count_nonzero(amounts)), 'node')}"


def _span(values: Floats) -> str:
    finite = values[np.isfinite(values)]
    return f"{number(finite.min())} to {number(finite.max())}" if len(finite) else "none"


def _feasibility(model: Model) -> str:
    try:
        (lowering := Lowering(model)).require_balance()
    except BalanceError as error:
        return f"The network is unbalanced: {error}."
    if lowering.is_network:
        solution = solve(model, "mcf", time_limit=np.inf, threads=1)
    else:  # no min-cost flow settles whether a forest fits, or rules can be kept
        solution = solve(model, work_limit=_WORK, threads=1, callback=lambda _, flow: flow is not None)
    if solution.flow is not None:
        least, most = number(solution.lower_bound), number(solution.objective)
        if solution.lower_bound is None:
            return f"The network is feasible. Its optimum is at most {most}."
        return f"The network is feasible. Its optimum lies between {least} and {most}."
    if solution.interrupted:
        raise KeyboardInterrupt
    if solution.status is Status.UNKNOWN:
        return "A short search found no plan, and no proof that there is none. `fcnf solve` searches for longer."
    return f"The network is {solution.status}.\n{solution.explanation}"
