"""The array network, with its true cost and its feasibility check."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int32]
Mask: TypeAlias = NDArray[np.bool_]
Selection: TypeAlias = Mask | NDArray[np.integer]

UNLIMITED = 1e20
"""A capacity of this much or more is no limit at all."""

_COLUMNS = ("supply", "tail", "head", "capacity", "unit_cost", "fixed_cost", "min_flow")
_Array = TypeVar("_Array", bound=NDArray[Any])


class NetworkError(ValueError):
    """The data does not describe a network. `arc` or `node` is the index at fault, where there is one."""

    def __init__(self, cause: str, *, arc: int | None = None, node: int | None = None) -> None:
        place = f"arc {arc}: " if arc is not None else f"node {node}: " if node is not None else ""
        super().__init__(place + cause)
        self.cause, self.arc, self.node = cause, arc, node


class UnbalancedError(NetworkError):
    """Supplies and demands differ. `surplus` is supply less demand."""

    def __init__(self, surplus: float) -> None:
        more, less = ("supply", "demand") if surplus > 0 else ("demand", "supply")
        super().__init__(f"{more} exceeds {less} by {abs(surplus):.12g}")
        self.surplus = surplus

    def __reduce__(self) -> tuple[type["UnbalancedError"], tuple[float]]:
        return type(self), (self.surplus,)


class Network:
    """A directed fixed-charge network. Nodes count from 0, and a positive supply is a source.

    An arc that carries `x > 0` costs `unit_cost * x + fixed_cost`, with `min_flow <= x <= capacity`. A scalar
    stands for every arc. A network never changes: it copies the caller's arrays, and its own are read-only. Only an
    array that is read-only for good, such as another network's or one that was `sealed`, is shared.
    """

    def __init__(
        self,
        supply: ArrayLike,
        tail: ArrayLike,
        head: ArrayLike,
        capacity: ArrayLike = np.inf,
        unit_cost: ArrayLike = 0.0,
        fixed_cost: ArrayLike = 0.0,
        min_flow: ArrayLike = 0.0,
    ) -> None:
        self.supply = _numbers("supply", supply, np.size(supply))
        self.tail = _ends("tail", tail, np.size(tail), self.nodes)
        self.head = _ends("head", head, self.arcs, self.nodes)
        self.capacity = _numbers("capacity", capacity, self.arcs)
        self.unit_cost = _numbers("unit_cost", unit_cost, self.arcs)
        self.fixed_cost = _numbers("fixed_cost", fixed_cost, self.arcs)
        self.min_flow = _numbers("min_flow", min_flow, self.arcs)
        self._validate()
        if self.capacity.max(initial=0, where=self.capacity < np.inf) >= UNLIMITED:
            self.capacity = sealed(np.where(self.capacity >= UNLIMITED, np.inf, self.capacity))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickling and deep copying forget that arrays are read-only."""
        vars(self).update(state)
        for name in _COLUMNS:
            sealed(state[name])

    def _validate(self) -> None:
        if not (finite := np.isfinite(self.supply)).all():
            raise NetworkError("the supply is not a finite number", node=int(finite.argmin()))
        _require(self.capacity >= 0, "the capacity is negative or not a number")
        _require(np.isfinite(self.unit_cost), "the unit cost is not a finite number")
        _require(np.isfinite(self.fixed_cost), "the fixed cost is not a finite number")
        _require(self.fixed_cost >= 0, "the fixed cost is negative")
        _require(np.isfinite(self.min_flow) & (self.min_flow >= 0), "the minimum flow is negative or not finite")
        _require(self.min_flow <= self.capacity, "the minimum flow exceeds the capacity")

    def __repr__(self) -> str:
        return f"Network({self.nodes} nodes, {self.arcs} arcs)"

    @property
    def nodes(self) -> int:
        return len(self.supply)

    @property
    def arcs(self) -> int:
        return len(self.tail)

    @cached_property
    def total_supply(self) -> float:
        return float(self.supply[self.supply > 0].sum())

    @cached_property
    def tolerance(self) -> float:
        """The amount of flow that is rounding error here. It scales with the data, far below any real amount."""
        circulating = self.capacity[self.unit_cost < 0]
        if not np.isfinite(circulating).all():
            circulating = self.capacity[np.isfinite(self.capacity)]
        return self.tolerance_at(float(circulating.max(initial=0)))

    def tolerance_at(self, circulating: float) -> float:
        """The tolerance where no more than this goes round a cycle, which may be far less than the capacities allow."""
        largest = max(float(np.abs(self.supply).sum()) / 2, float(self.min_flow.sum()), circulating)
        return rounding_error(largest, (np.abs(self.supply), self.capacity, self.min_flow))

    def cost(self, flow: Floats) -> float:
        """The true cost, equation (1) of the paper. Any positive flow pays its arc's fixed cost."""
        used = np.flatnonzero(flow > 0)
        return float((self.unit_cost[used] * flow[used]).sum() + self.fixed_cost[used].sum())

    def typical_fixed_cost(self, flow: Floats) -> float:
        """The median of those that this flow pays, or else the greatest of all."""
        paid = self.fixed_cost[(flow > 0) & (self.fixed_cost > 0)]
        return float(np.median(paid)) if len(paid) else float(self.fixed_cost.max())

    def slopes(self, amount: Floats | float | None = None, arcs: Selection | slice = slice(None)) -> Floats:
        """The cost per unit on these arcs, with the fixed cost spread over this amount: by default the capacity."""
        return self.unit_cost[arcs] + self.fixed_cost[arcs] / (self.capacity[arcs] if amount is None else amount)

    def excess(self, flow: Floats) -> Floats:
        """For each node, its supply and inflow less its outflow: zero where the flow balances."""
        used = np.flatnonzero(flow != 0)
        inflow = np.bincount(self.head[used], flow[used], self.nodes)
        return self.supply + inflow - np.bincount(self.tail[used], flow[used], self.nodes)

    def is_feasible(self, flow: Floats) -> bool:
        """Whether the flow keeps its bounds exactly, and balances every node up to rounding error."""
        if flow.shape != (self.arcs,) or not ((flow >= self.min_flow) & (flow <= self.capacity)).all():
            return False
        return bool(np.abs(self.excess(flow)).max(initial=0) <= 16 * self.tolerance)

    def require_balance(self) -> None:
        """Raises `UnbalancedError` unless supply equals demand up to rounding error."""
        if abs(surplus := float(self.supply.sum())) > 4 * self.tolerance_at(0):
            raise UnbalancedError(surplus)

    def restricted(self, arcs: Selection) -> "Network":
        """The same nodes with only these arcs, given as a mask or as indices."""
        columns = (self.tail, self.head, self.capacity, self.unit_cost, self.fixed_cost, self.min_flow)
        part = Network(self.supply, *(sealed(column[arcs]) for column in columns))
        part.tolerance = self.tolerance
        return part

    def part(self, nodes: Selection, arcs: Selection, supply: Floats) -> "Network":
        """These nodes, numbered in the order given, with new supplies and these arcs between them."""
        number = np.empty(self.nodes, np.int32)
        number[nodes] = np.arange(len(supply), dtype=np.int32)
        columns = (self.capacity, self.unit_cost, self.fixed_cost, self.min_flow)
        tail, head = (sealed(number[ends[arcs]]) for ends in (self.tail, self.head))
        part = Network(supply, tail, head, *(sealed(column[arcs]) for column in columns))
        part.tolerance = self.tolerance
        return part

    def replace(self, **columns: ArrayLike) -> "Network":
        """A network with these columns changed, in the same units."""
        return Network(**({name: getattr(self, name) for name in _COLUMNS} | columns))


def rounding_error(largest: float, amounts: Sequence[Floats]) -> float:
    """The error in a flow of at most `largest` that is made of these supplies and limits."""
    smallest = min(float(amount.min(initial=np.inf, where=amount > 0)) for amount in amounts)
    if 1e9 < largest < 2.0**50 and all((amount == np.floor(amount)).all() for amount in amounts):
        smallest = 1.0  # whole numbers add exactly, and two of them may differ by as little as this
    return max(min(1e-12 * largest, 1e-3 * smallest), 4e-16 * largest)


def sealed(array: _Array) -> _Array:
    """Makes an array of one's own making read-only, so that a `Network` takes it without a copy."""
    array.flags.writeable = False
    return array


def _unchanging(array: _Array, given: object) -> _Array:
    """The array itself if no one else can write to it, or else a copy. `given` is what it was converted from."""
    owner: object = array
    while isinstance(owner, np.ndarray) and not owner.flags.writeable:
        owner = owner.base
    is_converted = isinstance(given, list | tuple | np.ndarray) and array is not given and array.base is None
    if array.flags.c_contiguous and (is_converted or owner is None or isinstance(owner, bytes)):
        return sealed(array)
    return sealed(cast(_Array, array.copy() if array.any() else np.zeros(len(array), array.dtype)))


def _require(holds: Mask, cause: str) -> None:
    if not holds.all():
        raise NetworkError(cause, arc=int(holds.argmin()))


def _numbers(name: str, values: ArrayLike, count: int) -> Floats:
    try:
        numbers = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise NetworkError(f"{name} must hold numbers") from None
    if numbers.ndim == 0:
        return sealed(np.full(count, numbers) if numbers else np.zeros(count))  # untouched zeros take no memory
    if numbers.shape != (count,):
        raise NetworkError(f"{name} has shape {numbers.shape}, and should be {count} numbers")
    return _unchanging(numbers, values)


def _ends(name: str, values: ArrayLike, count: int, nodes: int) -> Indices:
    ends = np.asarray(values)
    if ends.dtype.kind not in "iu" or ends.shape != (count,):
        ends = _numbers(name, values, count)
        _require(ends == np.floor(ends), f"the {name} is not a node number")
    _require((ends >= 0) & (ends < nodes), f"the {name} is not one of the {nodes} nodes")
    return _unchanging(ends.astype(np.int32, copy=False), values)
