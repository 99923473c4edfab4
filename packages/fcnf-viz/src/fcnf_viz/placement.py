"""Positions for nodes that have none: distances on the page follow distances in the network."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.sparse.linalg import cg
from scipy.spatial.distance import cdist

from fcnf_core import Floats, Mask, Network

_PIVOTS = 40
_MOST_NODES_REFINED = 1000
_REFINEMENTS = 60
_LONGEST_UNUSED = 5.0
_PAGE_SHAPE = 1.4
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def layout(network: Network, flow: ArrayLike | None = None, positions: ArrayLike | None = None) -> Floats:
    """A row of x and y for each node. The same input always gives the same layout.

    Arcs that carry `flow` are kept short, so that the solution stands clear of the candidates. Nodes stay at their
    `positions`, and those whose position is NaN go among their neighbours.
    """
    given = np.full((network.nodes, 2), np.nan) if positions is None else np.array(positions, dtype=np.float64)
    if given.shape != (network.nodes, 2):
        raise ValueError(f"positions has shape {given.shape}, and should be {network.nodes} rows of x and y")
    known = np.asarray(np.isfinite(given).all(axis=1))
    if known.all():
        return given
    used = np.zeros(network.arcs, dtype=np.bool_) if flow is None else np.asarray(flow) != 0
    links, used_links = _links(network, slice(None)), _links(network, used)
    if not (known.any() and np.ptp(given[known], axis=0).any()):
        return _packed(_components_laid_out(links, used_links))

    _, component = connected_components(links, directed=False)
    anchored = np.isin(component, component[known])
    near, apart = np.flatnonzero(anchored), np.flatnonzero(~anchored)
    spacing = float(np.ptp(given[known], axis=0).max()) / math.sqrt(network.nodes)
    given[near] = _completed(given[near], known[near], links[near][:, near], 0.4 * spacing)
    if len(apart):  # they have no neighbour to go by, and are set below the rest
        rest = 0.5 * spacing * _packed(_components_laid_out(links[apart][:, apart], used_links[apart][:, apart]))
        given[apart] = rest + given[near].min(axis=0) - np.array([0, 0.5 * spacing])
    return given


def _links(network: Network, arcs: Mask | slice) -> csr_array:
    """A symmetric matrix with a one wherever these arcs join two nodes."""
    tail, head = network.tail[arcs], network.head[arcs]
    apart = tail != head
    one_way = csr_array((np.ones(apart.sum()), (tail[apart], head[apart])), shape=(network.nodes,) * 2)
    links = csr_array(one_way + one_way.T)
    links.data[:] = 1
    return links


def _components_laid_out(links: csr_array, used: csr_array) -> list[tuple[np.ndarray, Floats]]:
    """The nodes and the positions of each component, largest first."""
    _, component = connected_components(links, directed=False)
    members = np.split(np.argsort(component, kind="stable"), np.cumsum(np.bincount(component))[:-1])
    return [
        (
            nodes,
            _embedded(links[nodes][:, nodes], used[nodes][:, nodes]) if len(nodes) > 2 else np.eye(len(nodes), 2, -1),
        )
        for nodes in sorted(members, key=len, reverse=True)
    ]


def _embedded(links: csr_array, used: csr_array) -> Floats:
    """The positions of one component, in which a used arc is about one long."""
    unused = _unused_length(links) if used.nnz else 1.0
    lengths = csr_array(unused * links - (unused - 1) * used)
    points = _pivot_scaling(lengths)
    points += 1e-3 * np.ptp(points) * _spiral(len(points))  # nodes with the same neighbours would never part
    if len(points) <= _MOST_NODES_REFINED:
        idle = np.diff(used.indptr) == 0
        # Left at their full distance, idle nodes would form a wide ring with the solution huddled inside it.
        points = _least_stress(points, dijkstra(lengths) * np.where(idle[:, None] | idle, unused**-0.35, 1.0))
    else:
        tail, head = lengths.nonzero()
        points *= lengths.data.mean() / np.linalg.norm(points[tail] - points[head], axis=1).mean()
    return _turned_to_fit(points)


def _unused_length(links: csr_array) -> float:
    """Unused arcs are longer where nodes are fewer arcs apart than on a map, since they then say little of shape."""
    reach = float(dijkstra(links, indices=[0]).max())
    return float(np.clip(max(14, 1.5 * math.sqrt(links.shape[0])) / reach, 1, _LONGEST_UNUSED))


def _turned_to_fit(points: Floats) -> Floats:
    """At the angle that lets the page show them largest."""
    plane = points @ np.array([1, 1j])
    turned = (plane * np.exp(1j * angle) for angle in np.linspace(0, math.pi, 60, endpoint=False))
    best = min(turned, key=lambda each: max(np.ptp(each.real) / _PAGE_SHAPE, np.ptp(each.imag)))
    return np.column_stack([best.real, best.imag])


def _pivot_scaling(lengths: csr_array) -> Floats:
    """Classical scaling on the distances to a few nodes that lie far apart (Brandes and Pich's pivot MDS)."""
    rows = [dijkstra(lengths, indices=[0])[0]]
    nearest = rows[0]
    for _ in range(min(_PIVOTS, lengths.shape[0]) - 1):
        rows.append(dijkstra(lengths, indices=[int(nearest.argmax())])[0])
        nearest = np.minimum(nearest, rows[-1])
    squares = np.square(rows).T
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    points: Floats = squares @ np.linalg.eigh(squares.T @ squares)[1][:, -2:]
    return points


def _least_stress(points: Floats, distance: Floats) -> Floats:
    """Stress majorisation, with each pair weighted by the inverse square of its distance."""
    inverse = np.divide(1, distance, out=np.zeros_like(distance), where=distance > 0)
    weight = inverse**2
    solver = np.linalg.inv(np.diag(weight.sum(axis=1)) - weight + 1 / len(points))
    for _ in range(_REFINEMENTS):
        pull = cdist(points, points)
        pull += 1e-9
        np.divide(inverse, pull, out=pull)
        points = solver @ (pull.sum(axis=1, keepdims=True) * points - pull @ points)
    return points


def _packed(components: list[tuple[np.ndarray, Floats]]) -> Floats:
    """Sets the components in rows, like words on a page."""
    margin = max(1.0, 0.04 * float(np.ptp(components[0][1])))
    sizes = np.array([np.ptp(points, axis=0) + margin for _, points in components])
    page_width = max(sizes[:, 0].max(), math.sqrt(_PAGE_SHAPE * sizes.prod(axis=1).sum()))
    positions = np.empty((sum(len(nodes) for nodes, _ in components), 2))
    left = top = row_height = 0.0
    for (nodes, points), (width, height) in zip(components, sizes, strict=True):
        if left + width > page_width:
            left, top, row_height = 0.0, top - row_height, 0.0
        positions[nodes] = points + np.array([left - points[:, 0].min(), top - points[:, 1].max()])
        left, row_height = left + width, max(row_height, height)
    return positions


def _completed(positions: Floats, known: Mask, links: csr_array, step: float) -> Floats:
    """Each missing node goes to the mean of its neighbours, and then a step aside so that it hides none of them."""
    if known.all():
        return positions
    missing, placed = np.flatnonzero(~known), np.flatnonzero(known)
    centre, rows = positions[placed].mean(axis=0), links[missing]
    system = diags_array(rows.sum(axis=1)) - rows[:, missing]
    pulls = rows[:, placed] @ (positions[placed] - centre)
    means = np.column_stack([cg(system, pull, maxiter=1000)[0] for pull in pulls.T])
    positions[missing] = centre + means + step * _spiral(len(missing))
    return positions


def _spiral(count: int) -> Floats:
    """Distinct directions."""
    angle = _GOLDEN_ANGLE * np.arange(1, count + 1)
    return np.column_stack([np.cos(angle), np.sin(angle)])
