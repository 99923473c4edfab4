"""The default method."""

from dataclasses import replace

from fcnf_core import Job, Network, method, search_presolved
from fcnf_core.presolve import RULE_NAMES, presolve
from fcnf_layers import streets
from fcnf_layers.bounds import BOUNDER_NAMES
from fcnf_layers.default.components import solve_by_components
from fcnf_layers.search import SEARCH_NAMES

INGREDIENTS = (*SEARCH_NAMES, "bounds", *BOUNDER_NAMES, *RULE_NAMES, *streets.STREET_NAMES)
"""The rules, starts, moves, devices and bounds of `auto`, by the names that `Options.disabled` takes."""


def default_time_limit(network: Network) -> float:
    """Seconds for `auto` when the caller sets no limit: 2 up to 1,000 arcs, 10 at 25,000, and about 60 at a million."""
    return float(round(min(max((network.arcs / 250) ** 0.5, 2), 300)))


@method("auto", presolves=True, ingredients=INGREDIENTS)
def auto(job: Job) -> None:
    """Local search beside a lower bound, until they meet or the budget ends."""
    if not job.budget.repeatable and job.budget.time_limit == float("inf"):
        job.budget.time_limit = job.budget.elapsed + default_time_limit(job.network)
    job.incumbent.offer(job.relaxation.flow)
    if _is_open(job) and "streets" not in job.options.disabled and streets.suits(job):
        flow, remainder = streets.play_rounds(job)
        if remainder is not None:
            smaller = presolve(job.structure, job.budget, job.ledger, job.options.disabled, remainder.kept)
            if smaller is not None:
                search_presolved(job, replace(smaller, loss=remainder.loss), auto.search, flow)
                return
        if job.budget.exhausted:
            return
        off = set() if streets.suits_exact_stage(job.structure) else {"bounds"}
        job = replace(job, start=flow, options=replace(job.options, disabled=job.options.disabled | off))
    if _is_open(job):
        solve_by_components(job)


def _is_open(job: Job) -> bool:
    return not job.incumbent.within(job.options.gap)
