"""Which rules leave a problem without a plan, and how far its limits would have to move."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fcnf_core import Budget, Floats
from fcnf_core.problem.breaches import Blame, Shift
from fcnf_core.problem.problem import Problem
from fcnf_core.problem.rules import Rules
from fcnf_layers.bounds.mip.highs import Outcome, run_highs
from fcnf_layers.bounds.mip.resolution import STRICT_TOLERANCE
from fcnf_layers.rules.exact import finding_plans, refitted
from fcnf_layers.rules.formulation import Formulation
from fcnf_layers.rules.ways import Reach, Scope

_MOST_TRIED_ALONE = 12
_NOTHING = 1e-9


def blame_for(problem: Problem, budget: Budget) -> Blame:
    """For a problem without diversity that has no plan, though it would have one without its rules."""
    assert problem.rules is not None
    limits = range(len(problem.rules.limits))
    with budget.portion(budget.left / 2) as portion:
        together, is_settled = _shifts(problem, limits, portion) if limits else (None, True)
    if together is None:
        kinds = [kind for kind, rest in _without_each(problem.rules) if is_settled and _has_plan(problem, rest, budget)]
        return Blame(kinds=tuple(kinds))
    if len(limits) == 1:
        return Blame(alone=together)
    alone: list[Shift] = []
    suspects = list(dict.fromkeys([*(shift.limit for shift in together), *limits]))[:_MOST_TRIED_ALONE]
    for place, limit in enumerate(suspects):
        with budget.portion(budget.left / (len(suspects) - place)) as portion:
            alone += _shifts(problem, [limit], portion)[0] or ()
    if alone or len(together) == 1:
        return Blame(alone=tuple(sorted(alone or together, key=lambda shift: shift.limit)))
    return Blame(together=together)


def _shifts(problem: Problem, movable: Sequence[int], budget: Budget) -> tuple[tuple[Shift, ...] | None, bool]:
    """The least moves, in proportion to the limits, that allow a plan, and whether the search for them was finished."""
    assert problem.rules is not None
    limits = problem.rules.limits
    program = Formulation(Reach(problem, budget), Scope.whole(problem))
    sides = [(row, sign, side) for row in movable for sign, side in ((-1, limits[row].least), (1, limits[row].most))]
    rows, signs, values = map(np.array, zip(*(side for side in sides if math.isfinite(side[2])), strict=True))
    scale = program.limit_scales[rows]
    program.cost = np.zeros(len(program.cost))
    moves = program.add_slack(program.limit_rows[rows], -signs, scale / np.where(values == 0, scale, np.abs(values)))
    outcome, solution = _best(program, budget)
    if solution is None:
        return None, outcome.finished
    moved = values + signs * scale * solution[moves]
    needed = np.flatnonzero(solution[moves] > _NOTHING).tolist()
    shifts = tuple(Shift(int(rows[at]), float(values[at]), float(moved[at]), outcome.finished) for at in needed)
    return shifts or None, outcome.finished


def _without_each(rules: Rules) -> Iterator[tuple[str, Rules]]:
    """Each kind of rule that only forbids, and the rules without it and without the limits."""
    rules, both = replace(rules, limits=()), (rules.links, rules.nodes)
    links, nodes = (replace(each, min_if_open=0 * each.min_if_open) for each in both)
    lesser = {"min_if_open": replace(rules, links=links, nodes=nodes)}
    links, nodes = (replace(each, least=0 * each.least, most=each.most.clip(min=1)) for each in both)
    lesser["force"] = replace(rules, links=links, nodes=nodes)
    lesser["single_source"] = replace(rules, single_source=np.zeros_like(rules.single_source))
    lesser["option_of"] = replace(rules, group=np.arange(len(rules.group), dtype=np.int32))
    return ((kind, lesser[kind]) for kind in rules.kinds if kind in lesser)


def _has_plan(problem: Problem, rules: Rules, budget: Budget) -> bool:
    program = Formulation(Reach(replace(problem, rules=rules), budget), Scope.whole(problem))
    program.cost = np.zeros(len(program.cost))
    with budget.portion(budget.left / 2) as portion:
        return _best(program, portion)[1] is not None


def _best(program: Formulation, budget: Budget) -> tuple[Outcome, Floats | None]:
    found: list[Floats] = []

    def watch(news: Outcome) -> bool:
        found.extend(() if news.solution is None else [news.solution])
        return False

    program.settings, program.tolerance = finding_plans(budget), STRICT_TOLERANCE
    watch(outcome := run_highs(program, math.inf, budget, 0, watch, None))
    return outcome, refitted(program, found[-1][program.opening], budget) if found else None
