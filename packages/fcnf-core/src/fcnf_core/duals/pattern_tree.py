"""Branch and bound on the amounts of exact patterns, with a short ascent from its parent's shares at each node."""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass, replace

import numpy as np

from fcnf_core.duals.links import DRIFT, REACH, WORK_PER_PLACE, WORK_PER_STEP, LinkTables
from fcnf_core.network import Floats, Indices


@dataclass(frozen=True)
class _Settings:
    heat: float = 0.006
    """An ascent starts at this temperature, in typical fixed costs."""
    rounds: int = 4
    """An ascent has this many rounds, each at half the temperature of the last."""
    sweeps: int = 4
    most_moves: int = 300_000
    inner_split: float = 0.3
    """A split between two amounts that both open an arc counts this much, beside one that decides an opening."""
    narrow_at: float = 0.6
    """Tables are copied smaller once only this share of their places is live."""


_SETTINGS = _Settings()


@dataclass(frozen=True, eq=False)
class _Node:
    links: LinkTables
    shares: Floats
    """These replace the shares in `links`, so that nodes can have the rest of their tables in common."""
    bound: float
    """The bound already has `noise`, the allowance for rounding errors, taken off."""
    noise: float
    bound_with: Floats
    """This is the bound with each amount forced. Only its differences within a link are used."""


class PatternTree:
    """Searches depth first.

    `cutoff` may fall between slices, and `offer` gets the arcs and amounts of each flow found.
    """

    def __init__(
        self, cutoff: Callable[[], float], offer: Callable[[Indices, Indices], None], arcs: int, fixed_cost: float
    ) -> None:
        self._cutoff, self._offer, self._temperature = cutoff, offer, _SETTINGS.heat * fixed_cost
        self._gained, self._tries = np.zeros(arcs), np.zeros(arcs)
        """These say how much each link's splits have raised the bound, and how many there were, by its forward arc."""

    def search(self, links: LinkTables, noise: float) -> Generator[float, None, float]:
        """Searches the tree, and returns a bound on the flows that it offered. All others cost more than the cutoff."""
        waiting, least = [(yield from self._ascend(links, links.shares.copy(), noise))], math.inf
        while waiting:
            node = waiting.pop()
            if node.bound > self._cutoff():
                continue
            live = np.flatnonzero(node.shares[0] < np.inf)
            if len(live) == len(node.links.low):
                least = min(node.bound, least)
                self._offer(node.links.arc[live], np.abs(node.links.amount[live]))
            else:
                waiting += sorted((yield from self._branch(_narrowed(node))), key=lambda child: -child.bound)
        return least

    def _branch(self, node: _Node) -> Generator[float, None, list[_Node]]:
        """Splits the amounts of a link that is much in doubt, and whose splits have earned much or are untried."""
        links, room, doubt = node.links, self._cutoff() - node.bound, _doubts(node, self._temperature)
        most_doubt, tries = np.maximum.reduceat(doubt, links.starts), self._tries[links.forward]
        hoped = 2 * self._gained.sum() / max(self._tries.sum(), 1) + 1e-3 * self._temperature
        promise = most_doubt * np.where(tries > 0, self._gained[links.forward] / np.maximum(tries, 1), hoped)
        link = np.flatnonzero(most_doubt >= 0)[promise[most_doubt >= 0].argmax()]
        first, stop = links.starts[link], links.starts[link] + links.high[link] - links.low[link] + 1
        middle, children = first + doubt[first:stop].argmax() + 1, list[_Node]()
        yield 2e-4 + WORK_PER_PLACE * len(doubt)
        for barred in (slice(first, middle), slice(middle, stop)):
            shares = node.shares.copy()
            shares[:, barred] = np.inf
            children.append((yield from self._ascend(links, shares, node.noise)))
        gain = math.sqrt(math.prod(min(max(child.bound - node.bound, 0.01 * room), room) for child in children))
        self._gained[links.forward[link]] += gain / max(most_doubt[link], 0.1)
        self._tries[links.forward[link]] += 1
        return children

    def _ascend(self, links: LinkTables, shares: Floats, noise: float) -> Generator[float, None, _Node]:
        """Improves the shares in place, and rules out what they allow."""
        kernel, bound_with = links.kernel(shares, _SETTINGS.most_moves), np.full(shares.shape[1], np.inf)
        noise += DRIFT * (_SETTINGS.rounds + 1) * links.cancelling(shares)
        cutoff, temperature = self._cutoff() + noise - links.constant, self._temperature
        for rounds_left in range(_SETTINGS.rounds, -1, -1):
            kernel.solve_chains(0, len(links.supply))
            kernel.even_out(0, len(links.low), cutoff, bound_with)
            if kernel.bound > cutoff or not rounds_left:
                break
            if kernel.list_moves(temperature, REACH * temperature) >= 0:
                kernel.smooth(_SETTINGS.sweeps)
                kernel.adopt(temperature)
            temperature /= 2
        yield 2.5e-4 + 2 * WORK_PER_STEP * kernel.steps
        bound = math.inf if kernel.bound > cutoff else kernel.bound + links.constant - noise
        return _Node(links, shares, bound, noise, bound_with)


def _narrowed(node: _Node) -> _Node:
    live = node.shares[0] < np.inf
    if live.mean() > _SETTINGS.narrow_at:
        return node
    used = np.logical_or.reduceat(live & (node.links.amount != 0), node.links.starts)
    links = replace(node.links, shares=node.shares).narrowed(live)
    bound_with = np.full(links.shares.shape[1], np.inf)
    bound_with[links.shares[0] < np.inf] = node.bound_with[live & used[node.links.link]]
    return replace(node, links=links, shares=links.shares, bound_with=bound_with)


def _doubts(node: _Node, temperature: float) -> Floats:
    """Returns the chance of the less likely side for a split after each place, or -1 if a side has no amount."""
    links, live = node.links, node.shares[0] < np.inf
    bound_with, places = np.where(live, node.bound_with, np.inf), np.arange(len(live))
    chance = np.exp((np.minimum.reduceat(bound_with, links.starts)[links.link] - bound_with) / temperature)
    below = np.cumsum(chance / np.add.reduceat(chance, links.starts)[links.link]) - links.link
    opens = (links.amount == 0) | (links.amount == -1)
    doubt = np.minimum(below, 1 - below).clip(0) * np.where(opens, 1, _SETTINGS.inner_split)
    last = np.maximum.reduceat(np.where(live, places, -1), links.starts)
    return np.where(live & (places < last[links.link]), doubt, -1)
