"""Numbers and lists as a person reads them."""

from collections.abc import Callable, Sequence
from typing import TypeVar

T = TypeVar("T")

_MOST_LISTED = 8


def number(amount: float | None) -> str:
    """Ten significant digits, which hides rounding error and nothing else."""
    if amount is None:
        return "unknown"
    return f"{amount:,.0f}" if 1e9 <= abs(amount) < 1e15 else f"{amount + 0.0:,.10g}"


def percent(fraction: float | None) -> str:
    if fraction is None:
        return "unknown"
    if 0 < fraction < 1e-6:  # or it would have an exponent
        return "<0.0001%"
    return f"{100 * fraction:.3g}%" if fraction < 1 else f"{fraction:,.0%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[T], describe: Callable[[T], str] = str) -> str:
    """`a, b and c`, with a count in place of the rest of a long list."""
    words = [describe(item) for item in items[:_MOST_LISTED]]
    if len(items) > _MOST_LISTED:
        words.append(f"{len(items) - _MOST_LISTED:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def aligned(rows: Sequence[Sequence[str]], names: int) -> str:
    """The first `names` columns are set to the left, and the numbers after them to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(f"{cell:{'<' if column < names else '>'}{widths[column]}}" for column, cell in enumerate(row))
        for row in rows
    )
