"""From a network to its solution."""

from fcnf.interrupt import stop_on_interrupt
from fcnf.methods import method_named
from fcnf.settings import Settings
from fcnf_core import Budget, Floats, LaplacianName, Listener, Method, Network, Result, Slopes


def solve(
    problem: Network,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    work_limit: float | None = None,
    gap: float = 1e-6,
    threads: int | None = None,
    seed: int = 0,
    spare_supply: bool = False,
    start: Floats | None = None,
    callback: Listener | None = None,
    laplacian: LaplacianName = "auto",
    slopes: Slopes = "max_flow",
) -> Result:
    """Finds a cheap flow, and a bound on how much cheaper any flow can be."""
    settings = Settings(method, time_limit, work_limit, gap, threads, seed, spare_supply, laplacian, slopes)
    return solve_within(settings.budget(), problem, settings, start, callback)


def solve_within(
    budget: Budget,
    problem: Network,
    settings: Settings,
    start: Floats | None = None,
    callback: Listener | None = None,
    method: Method | None = None,
) -> Result:
    """Solves on a clock that is already running. A `method` stands in for the one that the settings name."""
    with stop_on_interrupt(budget):
        budget.time_limit = min(budget.time_limit, settings.default_time_limit(problem))
        return (method or method_named(settings.method))(problem, budget, settings.options(start, callback))
