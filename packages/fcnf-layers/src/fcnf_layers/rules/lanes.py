"""The flows of a program: one for each direction of a link, product and period that could be of use."""

from dataclasses import dataclass

import numpy as np

from fcnf_core import Floats, Indices
from fcnf_core.problem.cases import Amounts
from fcnf_core.problem.problem import Problem
from fcnf_layers.bounds.mip.program import Numbers
from fcnf_layers.rules.ways import Reach, Scope, Steps


@dataclass(frozen=True, eq=False)
class Lanes(Steps):
    """A lane is a step for one product in one period."""

    step: Numbers
    product: Indices
    period: Indices

    @classmethod
    def of(cls, steps: Steps, step: Numbers, product: Numbers, period: Numbers, room: Floats) -> "Lanes":
        ends, case = (steps.start[step], steps.end[step]), (product.astype(np.int32), period.astype(np.int32))
        return cls(steps.link[step], steps.sign[step], *ends, room, step, *case)


def balance_of(problem: Problem, node: Numbers, owner: Lanes | Amounts) -> Numbers:
    """A number for the balance at these nodes, in the case of each lane or of each row of the amounts."""
    return node if problem.cases is None else problem.cases.number(owner.product, owner.period) * problem.nodes + node


def amounts_at(problem: Problem, column: Floats, node: Numbers, lanes: Lanes) -> Floats:
    """A column of the amounts at a node of each lane, in the lane's case. It is 0 where there is no such row."""
    rows = problem.amounts
    known, wanted = balance_of(problem, rows.node, rows), balance_of(problem, node, lanes)
    order = np.argsort(known)
    row = np.append(order, len(rows))[np.searchsorted(known, wanted, sorter=order)]
    return np.where(np.append(known, -1)[row] == wanted, np.append(column, 0.0)[row], 0.0)


def lanes_of(reach: Reach, scope: Scope, steps: Steps) -> Lanes:
    problem, cases = reach.problem, reach.problem.cases
    if cases is None:
        first = np.zeros(len(steps), np.int32)
        return Lanes.of(steps, np.arange(len(steps)), first, first, steps.room)
    step, case = _offered(problem, scope, steps)
    period, product = np.divmod(case, cases.products)
    lanes, rows = Lanes.of(steps, step, product, period, steps.room[step]), cases.amounts
    room = np.minimum(lanes.room, cases.by_case(rows.demand)[case] + reach.circling[lanes.link])
    # All that enters a node which nothing leaves is for its own demand, and likewise for a supply.
    for node, others, column in ((lanes.end, steps.start, rows.demand), (lanes.start, steps.end, rows.supply)):
        is_end = np.bincount(others, minlength=problem.nodes)[node] == 0
        room = np.where(is_end, np.minimum(room, amounts_at(problem, column, node, lanes)), room)
    is_barred = np.isinf(problem.link_costs.at(product, lanes.link) + problem.site_costs.at(product, lanes.end))
    kept = (room > 0) & ~is_barred
    return Lanes.of(steps, step[kept], product[kept], period[kept], room[kept])


def _offered(problem: Problem, scope: Scope, steps: Steps) -> tuple[Numbers, Numbers]:
    """The pairs of a step and a case that the scope allows."""
    assert problem.cases is not None
    count, held = len(problem.cases), scope.held
    if scope.products is None or held is None or held.split is None:
        return np.divmod(np.arange(len(steps) * count), count)
    free_cases = np.flatnonzero(np.tile(scope.products, problem.cases.periods))
    free = np.flatnonzero(scope.links[steps.link])[:, None] * count + free_cases
    flows = held.split.flows
    step_of = np.zeros((2, len(problem.links)), np.int64)
    step_of[(steps.sign < 0).astype(np.intp), steps.link] = np.arange(len(steps))
    taken = step_of[(flows.amount < 0).astype(np.intp), flows.link] * count
    return np.divmod(np.union1d(free.ravel(), taken + problem.cases.number(flows.product, flows.period)), count)
