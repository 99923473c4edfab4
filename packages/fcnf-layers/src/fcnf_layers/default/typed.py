"""The searches that take a typed problem as it stands. Each is imported when it is needed, to keep the start quick."""

from fcnf_core.job import ProblemJob
from fcnf_core.problem.expansion import is_expandable
from fcnf_core.problem.problem import Problem
from fcnf_core.solving import Solve
from fcnf_layers import limits, products, rules, sites, towns
from fcnf_layers.default.time_limit import limit_by_size
from fcnf_layers.towns.suiting import suits_town

TYPED_NAMES = (*towns.NAMES, *sites.NAMES, *limits.NAMES, *products.NAMES, *rules.NAMES)


def search_typed(job: ProblemJob, solve: Solve) -> bool:
    """Tries each search that suits, and says whether that leaves nothing for an expansion to do.

    `solve` is for the problems without rules that they make.
    """
    one_case = (_search_town, _search_sites, _search_limit, _search_rules)
    return any(search(job, solve) for search in (one_case if job.problem.cases is None else _FOR_CASES))


def _search_town(job: ProblemJob, solve: Solve) -> bool:
    if "streets" in job.options.disabled or not suits_town(job.problem):
        return False
    from fcnf_layers.towns.rounds import play_town

    return play_town(_limited(job))


def _search_sites(job: ProblemJob, solve: Solve) -> bool:
    if not _needs_rule_search(job.problem):
        return False
    from fcnf_layers.sites.search import search_sites

    return search_sites(_limited(job))


def _search_limit(job: ProblemJob, solve: Solve) -> bool:
    if job.problem.rules is None or {"streets", "prices"} & job.options.disabled:
        return False
    from fcnf_layers.limits.search import search_prices, suits_prices

    return suits_prices(job.problem) and search_prices(_limited(job), solve)


def _search_products(job: ProblemJob, solve: Solve) -> bool:
    from fcnf_layers.products.search import search_products
    from fcnf_layers.products.suiting import suits_products

    return "products" not in job.options.disabled and suits_products(job.problem) and search_products(_limited(job))


def _search_limit_of_cases(job: ProblemJob, solve: Solve) -> bool:
    if job.problem.rules is None or "prices" in job.options.disabled:
        return False
    from fcnf_layers.limits.cases import bisect_price, pricing_of_cases

    if (pricing := pricing_of_cases(job.problem)) is not None:
        bisect_price(_limited(job), pricing, solve)
    return job.incumbent.proof is not None


def _search_rules(job: ProblemJob, solve: Solve) -> bool:
    if not _needs_rule_search(job.problem):
        return False
    from fcnf_layers.rules.search import search_rules

    search_rules(_limited(job), solve)
    return True


def _needs_rule_search(problem: Problem) -> bool:
    """Whether it has rules, or all-or-nothing customers that no plain network can express."""
    may_be_inexact = problem.has_choices or bool(problem.customers.skippable.any())
    return problem.diversity is None and may_be_inexact and not is_expandable(problem)


def _limited(job: ProblemJob) -> ProblemJob:
    limit_by_size(job.budget, len(job.problem.links))
    return job


_FOR_CASES = (
    _search_town,
    _search_limit,
    _search_products,
    _search_limit_of_cases,
    _search_rules,
)
"""The searches that heed products and periods. The last takes any problem."""
