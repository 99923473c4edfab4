"""How long `auto` runs when the caller sets no limit."""

from fcnf_core import Budget


def seconds_for(arcs: int) -> float:
    return float(round(min(max((arcs / 250) ** 0.5, 2), 300)))


def limit_by_size(budget: Budget, arcs: int) -> None:
    """Gives a budget that has no limit the default one."""
    if not budget.repeatable and budget.time_limit == float("inf"):
        budget.time_limit = budget.elapsed + seconds_for(arcs)
