"""The default method."""

from dataclasses import replace
from functools import partial

from fcnf_core import Job, Network, method, search_presolved
from fcnf_core.job import ProblemJob
from fcnf_core.presolve import RULE_NAMES, presolve
from fcnf_core.solving import solve
from fcnf_layers import streets
from fcnf_layers.bounds import BOUNDER_NAMES
from fcnf_layers.default.components import solve_by_components
from fcnf_layers.default.time_limit import limit_by_size, seconds_for
from fcnf_layers.default.typed import TYPED_NAMES, search_typed
from fcnf_layers.search import SEARCH_NAMES

INGREDIENTS = (*SEARCH_NAMES, "bounds", *BOUNDER_NAMES, *RULE_NAMES, *streets.STREET_NAMES, *TYPED_NAMES)
"""`Options.disabled` takes these names of the rules, moves, devices and bounds of `auto`."""
_SECONDS_PER_ARC, _SECONDS_PER_SIZED_ARC = 4e-7, 3e-6


def default_time_limit(network: Network) -> float:
    """Returns `auto`'s seconds when the caller sets no limit: 2 up to 1,000 arcs, 10 at 25,000, and 63 at a million."""
    return seconds_for(network.arcs)


def _search_problem(job: ProblemJob) -> bool:
    return search_typed(job, partial(solve, auto))


@method("auto", presolves=True, ingredients=INGREDIENTS, is_rough=True, search_problem=_search_problem)
def auto(job: Job) -> None:
    """Runs a local search beside a lower bound, until they meet or the budget ends."""
    limit_by_size(job.budget, job.network.arcs)
    job.incumbent.offer(job.relaxation.flow)
    tries_trees = "streets" not in job.options.disabled and _is_open(job) and _has_time_for_streets(job)
    general = _by_trees(job) if tries_trees else job
    if general is not None and _is_open(job):
        solve_by_components(general)


def _by_trees(job: Job) -> Job | None:
    """Uses the tree search where it suits. Returns the job for the general search, if anything is left to it."""
    if streets.suits(job):
        flow, remainder = streets.play_rounds(job)
        smaller = remainder and presolve(job.structure, job.budget, job.ledger, job.options.disabled, remainder.kept)
        if remainder and smaller:
            search_presolved(job, replace(smaller, loss=remainder.loss), auto.search, flow)
            return None
    elif (found := streets.play_behind_hubs(job)) is not None:
        flow = found
    else:
        return job
    if job.budget.exhausted:
        return None
    off = set() if streets.suits_exact_stage(job.structure) else {"bounds"}
    return replace(job, start=flow, options=replace(job.options, disabled=job.options.disabled | off))


def _has_time_for_streets(job: Job) -> bool:
    """Says whether there is time to lay out the streets, which cannot be cut short, and takes longest with sizes."""
    per_arc = 0.0 if job.budget.stopped else job.budget.seconds_left / job.network.arcs
    return per_arc > _SECONDS_PER_SIZED_ARC or (per_arc > _SECONDS_PER_ARC and not job.structure.has_sizes)


def _is_open(job: Job) -> bool:
    return not job.incumbent.within(job.options.gap)
