"""How large a model HiGHS is worth asking about."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ModelSizes:
    few_arcs: int = 600
    """On at most this many arcs, HiGHS does better with the plain model than patterns of rounded amounts do."""
    most_arcs: int = 12_000
    """On more arcs than this, HiGHS raises the bound little, and can go a second without checking in."""
    most_merged_arcs: int = 5_000
    """More arcs than this take too long to merge into links."""
    few_columns: int = 1_500
    """HiGHS settles a strong model of this size at once."""
    most_columns: int = 12_000
    """HiGHS has some hope to settle a strong model of this size."""


SIZES = ModelSizes()
