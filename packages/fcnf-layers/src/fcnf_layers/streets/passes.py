"""The two passes over a tree with optional customers: its streets are laid anew, and its customers chosen anew."""

from collections.abc import Callable, Generator, Iterator
from typing import TypeVar

import numpy as np

from fcnf_core import Floats, Mask
from fcnf_core.trees import TreeChain
from fcnf_core.trees.reduction import Reduction

_Chosen = TypeVar("_Chosen")
Prices = Floats | float


def lay(
    chain: TreeChain,
    anneal: Callable[[TreeChain], Iterator[float]],
    rng: np.random.Generator,
    overload: Prices,
    surcharge: Prices = 0.0,
    toll: Prices = 0.0,
) -> Iterator[float]:
    """Anneals the streets for the customers that the tree has now, at prices as `TreeChain.reprice` takes them."""
    tree, streets = chain.tree(), chain.streets
    serving, zeros = Reduction.serving(streets, tree), np.zeros(len(streets.tail))
    smaller = TreeChain(serving.streets, int(rng.integers(2**63)))
    smaller.reprice(0, *(serving.to_smaller(zeros + price) for price in (overload, surcharge, toll)))
    smaller.span(serving.fold(streets.mask_of(tree)))
    yield serving.work
    yield from anneal(smaller)
    chain.span(serving.unfold(smaller.tree()))


def choose(
    chain: TreeChain, growth: Iterator[float], select: Callable[[Mask], _Chosen]
) -> Generator[float, None, _Chosen]:
    """Joins all customers by the steps of `growth`, and then lets `select` prune them, given the nodes of before."""
    was_held = chain.tree() >= 0
    yield from growth
    chosen = select(was_held)
    yield chain.take_work()
    return chosen


def cost_per_customer(chain: TreeChain) -> float:
    """Returns the fixed cost of a tree for each of its customers, which is the scale of an anneal's temperatures."""
    tree, streets = chain.tree(), chain.streets
    held = tree >= 0
    return float(streets.fixed_cost[tree[held]].sum()) / (int(np.count_nonzero(streets.prize[held])) or 1) or 1e-300


def between(ends: tuple[float, float], rng: np.random.Generator) -> float:
    """Draws a number whose logarithm is uniform between those of the ends."""
    return float(ends[0] * (ends[1] / ends[0]) ** rng.random())
