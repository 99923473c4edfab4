"""The default method."""

from fcnf_core import Job, Network, method
from fcnf_layers.default.components import solve_by_components
from fcnf_layers.search import SEARCH_NAMES

INGREDIENTS = (*SEARCH_NAMES, "bounds")
"""The starts, moves and devices of `auto`, by the names that `Options.disabled` takes."""


def default_time_limit(network: Network) -> float:
    """Seconds for `auto` when the caller sets no limit: 2 up to 1,000 arcs, 10 at 25,000, and about 60 at a million."""
    return float(round(min(max((network.arcs / 250) ** 0.5, 2), 300)))


@method("auto")
def auto(job: Job) -> None:
    """Local search beside a lower bound, until they meet or the budget ends."""
    if not job.budget.repeatable and job.budget.time_limit == float("inf"):
        job.budget.time_limit = job.budget.elapsed + default_time_limit(job.network)
    job.incumbent.offer(job.relaxation.flow)
    if not job.incumbent.within(job.options.gap):
        solve_by_components(job)
