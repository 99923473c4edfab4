"""What a plan from elsewhere says that it builds and opens."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from fcnf_core import Floats

ON_ARCS = ("to_build", "copies", "size")
AT_NODES = ("name", "to_open", "is_open", "unmet")


@dataclass(frozen=True, eq=False)
class GivenChoices:
    copies: Floats
    """For each of the plan's arcs, how many are to be built, as `size` has the name of its size."""
    size: Sequence[str | None]
    to_open: frozenset[str]
    is_open: frozenset[str]
    """The nodes that a limit counts as open, which may exist already."""
    unmet: Mapping[str, float]
    """By name, for the nodes of which the plan says it."""

    @classmethod
    def of(cls, arcs: Mapping[str, Any], nodes: Mapping[str, Any]) -> "GivenChoices | None":
        """From those of the columns `ON_ARCS` and `AT_NODES` that the plan has. None if it does not say."""
        if arcs.get("to_build") is None:
            return None
        copies, unmet = np.array(list(map(_says_yes, arcs["to_build"])), np.float64), {}
        names = list(map(str, nodes.get("name") or ()))
        with suppress(KeyError, TypeError, ValueError):
            copies *= np.nan_to_num(np.array(arcs["copies"], np.float64), nan=1.0, posinf=1.0).round().clip(min=1)
        with suppress(KeyError, TypeError, ValueError):
            unmet = dict(zip(names, map(float, nodes["unmet"]), strict=True))
        size = [None] * len(copies) if arcs.get("size") is None else arcs["size"]
        to_open, is_open = (
            frozenset(compress(names, map(_says_yes, () if nodes.get(title) is None else nodes[title])))
            for title in ("to_open", "is_open")
        )
        return cls(copies, [None if name in (None, "") else str(name) for name in size], to_open, is_open, unmet)


def _says_yes(cell: object) -> bool:
    return str(cell).casefold() in ("true", "yes", "1", "1.0")
