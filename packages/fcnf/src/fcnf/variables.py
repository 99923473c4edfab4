"""The way back from a network to the variables of the MPS or LP file that it was recognised in."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fcnf_core import Floats, Indices, Mask
from fcnf_core.problem.rules import Choices, Per


class Definition(NamedTuple):
    """A variable that is a constant plus a weighted sum of others. All are named by their positions."""

    variable: int
    constant: float
    terms: list[tuple[int, float]]


@dataclass(frozen=True, eq=False)
class Coefficients(Sequence[float]):
    """A column of a model that is zero but in a few `rows`. There is one for each row of a file that became a limit."""

    length: int
    rows: Indices
    values: Floats

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(self)[index]
        return float(self.values[self.rows == range(self.length)[index]].sum())

    def __iter__(self) -> Iterator[float]:
        yield from np.bincount(self.rows, self.values, self.length).tolist()


@dataclass(frozen=True, eq=False)
class Variables:
    """A flow variable is the flow on its forward arc less that on its backward arc. -1 stands for no arc, or no node.

    The defaults serve the pickles of releases that lacked those fields.
    """

    names: Sequence[str]
    forward: Indices
    backward: Indices
    opened_by: Indices
    """For a switch, the arc whose copies it counts."""
    constant: Floats
    """The values of the variables that the flow does not decide."""
    scale: Floats | float = 1.0
    """The flow for each unit of a variable. It is negative for the one that runs backwards on a two-way link."""
    opens: Indices | int = -1
    """For a switch, the node that it opens."""
    whole: Sequence[int] = ()
    """The flow variables that are integers."""
    definitions: Sequence[Definition] = ()
    """Each may use the variables that later ones define."""
    has_outside: bool = True
    """Whether the model's last node may be the outside, which stands for no row."""
    product: Indices | int = 0
    """For a flow variable, the position of its product."""

    def values(self, flow: Floats, copies: Indices, is_open: Mask) -> Floats:
        """`flow` has a row for each product."""
        forward, backward = (np.pad(flow, ((0, 0), (0, 1)))[self.product, arc] for arc in (self.forward, self.backward))
        amounts = (forward / self.scale).clip(min=0) - backward / self.scale
        values: Floats = (
            self.constant + amounts + np.append(copies, 0)[self.opened_by] + np.append(is_open, 0)[self.opens]
        )
        for variable, constant, terms in reversed(self.definitions):
            values[variable] = constant + sum(weight * values[other] for other, weight in terms)
        return values

    def terms_of(self, variable: int) -> Iterator[tuple[Per, int, float]]:
        """The variable as a sum that a limit can hold: what is counted, at which arc or node, and its weight.

        A two-way link counts its flow either way, so its first variable stands for both.
        """
        scale, node = (np.broadcast_to(each, len(self.names))[variable] for each in (self.scale, self.opens))
        terms: list[tuple[Per, int, float]] = [
            ("flow", self.forward[variable], 1 / scale),
            ("flow", self.backward[variable], -1 / scale),
            ("arc", self.opened_by[variable], 1.0),
            ("node", node, 1.0),
        ]
        return (term for term in terms if term[1] >= 0 and scale > 0)

    def flow(self, values: Mapping[str, float], products: int, arcs: int) -> Floats:
        """Each product's flow on the arcs that stand for variables, and NaN on others. A variable left out is zero."""
        amounts = self._listed(values) * self.scale
        padded = np.full((products, arcs + 1), np.nan)
        padded[:, self.forward] = 0.0
        padded[self.product, self.backward] = np.maximum(-amounts, 0)
        place = np.broadcast_to(self.product, len(amounts)), self.forward
        np.add.at(padded, place, np.where(self.backward < 0, amounts, np.maximum(amounts, 0)))
        return padded[:, :-1]

    def choices(self, values: Mapping[str, float], arcs: int, nodes: int) -> Choices:
        """What the switches build and open."""
        copies, is_open, given = np.zeros(arcs + 1), np.zeros(nodes + 1, np.bool_), self._listed(values).round()
        copies[self.opened_by], is_open[np.broadcast_to(self.opens, len(given))] = given, given > 0
        return Choices(copies[:-1], np.full(arcs, -1, np.int32), is_open[:-1], np.full(nodes, np.nan))

    def _listed(self, values: Mapping[str, float]) -> Floats:
        return np.array([values.get(name, 0.0) for name in self.names])
