"""What limits can want more of. A plan may then build what it does not use, or send flow round a cycle."""

import math

import numpy as np

from fcnf_core import Floats, Mask
from fcnf_core.problem.problem import Problem
from fcnf_core.problem.rules import ON_LINKS, Limit, Per, Sum


def urge_for(problem: Problem, per: Per) -> tuple[Mask, float]:
    """The links or nodes of which more brings some limit nearer to being kept, and how much of them could be needed."""
    most = _most_counted(problem)
    is_wanted, amount = np.zeros(len(problem.links) if per in ON_LINKS else problem.nodes, np.bool_), 0.0
    for limit in problem.rules.limits if problem.rules else ():
        for sign, side in ((1.0, limit.least), (-1.0, limit.most)):
            if math.isinf(side) or (lack := sign * side + _against(limit, sign, most)) <= 0:
                continue
            for part in (part for part in limit.sums if part.per == per):
                for weights in _extremes(part):
                    is_wanted[part.items[sign * weights > 0]] = True
                    needed = lack / np.abs(weights).min(initial=np.inf, where=sign * weights > 0)
                    # The cycles that serve different limits may share a link.
                    amount = max(amount, needed) if per == "arc" else amount + needed
    return is_wanted, float(amount)


def _most_counted(problem: Problem) -> dict[Per, Floats]:
    """The most that each link or node can count in a limit. What has no capacity is taken to hold the whole demand."""
    demand, holds, each = max(problem.customers.demand.sum(), 1.0), problem.largest_capacity, np.ones(problem.nodes)
    copies = problem.rules.links.most if problem.rules else np.ones(len(holds))
    holds = np.where(np.isinf(holds), demand, holds)
    copies = np.where(np.isinf(copies), np.ceil(demand / np.where(holds > 0, holds, demand)), copies)
    through = np.where(np.isinf(problem.sites.capacity), demand, problem.sites.capacity)
    time = problem.weight.sum()
    return {"arc": copies, "flow": holds * copies * time, "throughput": through * time, "node": each, "served": each}


def _against(limit: Limit, sign: float, most: dict[Per, Floats]) -> float:
    return sum(
        float((-sign * weights).clip(min=0) @ most[part.per][part.items])
        for part in limit.sums
        for weights in _extremes(part)
    )


def _extremes(part: Sum) -> list[Floats]:
    """The weights at the sizes where they are furthest from zero and nearest to it, on either side."""
    if part.of_size is None:
        return [part.weights]
    sides = (part.of_size[part.of_size > 0], part.of_size[part.of_size < 0])
    return [part.weights * factor for side in sides if len(side) for factor in (side.min(), side.max())]
