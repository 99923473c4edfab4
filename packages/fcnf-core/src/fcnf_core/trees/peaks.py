"""What a street must hold, where that is not the sum of the demands behind it: under diversity, or with periods."""

from dataclasses import dataclass, replace

import numpy as np

from fcnf_core.network import Floats, Indices, Mask

_MOST_PERIODS, _BITS = 4, 30
_CROWD = np.dtype([("largest", np.float64), ("count", np.int32)], align=True)


@dataclass(frozen=True, eq=False)
class Peaks:
    """Under diversity it has a `factor`, and with periods a `quantum`."""

    makeup: Indices
    """A row for each node, with the bytes of the `Makeup` of its demand, which `_tree.pxd` defines. Zeros are none."""
    limits_sum: Mask
    """Whether the capacity of the street into the node limits the plain sum, as that of a site does under diversity."""
    factor: Floats | None = None
    """The share of their demands that this many customers need at once. It is indexed by the count."""
    quantum: float = 0.0
    """The unit in which each period's demands are counted. Whole numbers add up without rounding errors."""

    @classmethod
    def of_crowds(cls, demand: Floats, ends_site: Mask, factor: Floats) -> "Peaks":
        crowds = np.zeros(len(demand), _CROWD)
        crowds["largest"], crowds["count"] = demand, demand > 0
        return cls(crowds.view(np.int32).reshape(len(demand), -1), ends_site, factor)

    @classmethod
    def of_periods(cls, demand: Floats) -> "Peaks":
        """`demand` has a row for each period. No street's load comes out too low, and some may come out too high."""
        rows = _fewer_periods(demand)
        quantum = 2.0 ** (np.floor(np.log2(rows.sum(axis=1).max())) + 1 - _BITS)
        makeup = np.zeros((demand.shape[1], _MOST_PERIODS), np.int32)
        makeup[:, : len(rows)] = np.ceil(rows.T / quantum)
        return cls(makeup, np.zeros(len(makeup), np.bool_), quantum=float(quantum))

    def of(self, nodes: Indices) -> "Peaks":
        return replace(self, makeup=self.makeup[nodes], limits_sum=self.limits_sum[nodes])

    def serving(self, is_served: Mask) -> "Peaks":
        return replace(self, makeup=self.makeup * is_served[:, None])


def _fewer_periods(demand: Floats) -> Floats:
    """Merges periods until a tree can carry them all. In a merged period each node asks for the most that it does.

    Periods come by falling total. Each merge is the one that leaves the least total above that of its larger period.
    """
    rows: list[Floats] = []
    for row in demand[np.argsort(-demand.sum(axis=1))]:
        rows.append(row)
        if len(rows) > _MOST_PERIODS:
            pairs = [(one, other) for other in range(len(rows)) for one in range(other)]
            one, other = min(pairs, key=lambda pair: (rows[pair[1]] - rows[pair[0]]).clip(min=0).sum())
            rows[one] = np.maximum(rows[one], rows.pop(other))
    return np.array(rows)
