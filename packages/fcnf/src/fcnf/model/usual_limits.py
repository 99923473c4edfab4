"""The rows of the three limits that have options of their own."""

from contextlib import suppress

from fcnf.columns import Nodes
from fcnf.model.rows import Row


def usual_limits(
    nodes: Nodes, budget: float | None, serve_at_least: float | str | None, open_at_most: int | None
) -> list[tuple[str, Row]]:
    """The name and the other keywords for each call of `add_limit`."""
    rows: list[tuple[str, Row]] = []
    if budget is not None:
        rows += [("Budget", {"sum": "fixed_cost", "per": per, "max": budget}) for per in ("arc", "node")]
    if serve_at_least is not None:
        least = _amount_or_share(serve_at_least, float(nodes.demand.sum()))
        rows.append(("Served", {"sum": "demand", "per": "served", "min": least}))
    if open_at_most is not None:
        where = "fixed_cost>0" if nodes.fixed_cost[~nodes.built].any() else "supply>0"
        rows.append(("Open sites", {"per": "node", "where": where, "max": open_at_most}))
    return rows


def share_in(text: str) -> float:
    """Reads "8%" as 0.08."""
    if text.rstrip().endswith("%"):
        with suppress(ValueError):
            return float(text.rstrip()[:-1].replace(",", ".")) / 100
    raise ValueError(f'must be a number without quotes, or a percentage such as "8%", not {text!r}')


def _amount_or_share(given: float | str, whole: float) -> float | str:
    try:
        return share_in(given) * whole if isinstance(given, str) else given
    except ValueError:
        return given
