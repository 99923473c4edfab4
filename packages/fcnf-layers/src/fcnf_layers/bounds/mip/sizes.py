"""How large a model HiGHS is worth asking about."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ModelSizes:
    few_arcs: int = 600
    """On so few, HiGHS does better with the plain model than patterns of rounded amounts do."""
    most_arcs: int = 12_000
    """Beyond, it gains little, and can go a second without checking in."""
    most_merged_arcs: int = 5_000
    """More arcs than this take too long to merge into links."""
    few_columns: int = 1_500
    """It settles a strong model of this size at once."""
    most_columns: int = 12_000
    """It has some hope to settle a strong model of this size."""


SIZES = ModelSizes()
