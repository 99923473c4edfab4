"""Both Laplacian solvers and the approx-chol package, on systems like those of IRLS; and both inside IRLS.

The first table's times are set-up plus solve. In the second, multigrid keeps its hierarchy across Newton steps.
"""

import time
from argparse import ArgumentParser
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median

import approx_chol
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from fcnf.generators import geometric, road_grid, town
from fcnf_core import Budget, Floats, LaplacianName, Network, Options
from fcnf_core.irls import Settings, Surrogate, WeightedQP, trace_irls
from fcnf_core.laplacian import Laplacian
from report import note, print_machine, print_table

NETWORKS: dict[str, Callable[[], Network]] = {
    "small": partial(geometric, 120, 1_500),
    "medium": partial(geometric, 1_000, 20_000),
    "dense": partial(geometric, 10_000, 1_000_000),
    "grid": partial(road_grid, 10_000),
    "town": partial(town, 50_000),
    "roads": partial(road_grid, 250_000),
}
REDUCTION = 1e-9
MOST_ITERATIONS = 500
MOST_SECONDS = 60
QPS = 6
SHARP = 1e-3
"""λ, at which the weights span about five decades."""

Solver = Callable[[Network, Floats, float], tuple[Floats, int]]


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--network", action="append", choices=NETWORKS, help="only this one; repeat for several")
    names = parser.parse_args().network or list(NETWORKS)
    titles = ["network", "nodes", "edges", "solver", "CPU ms", "iterations", "residual / demand"]
    print_table(titles, [row for name in names for row in measure(name)])
    print_table([f"first {QPS} QPs of IRLS", "arcs", "cholesky, CPU s", "amg, CPU s"], map(measure_run, names))
    print_machine("pyamg", "approx-chol")


def measure(name: str) -> Iterator[list[object]]:
    note(name)
    network = NETWORKS[name]()
    conductance, largest = irls_conductance(network), np.abs(network.supply).max()
    solvers: dict[str, Solver] = {
        "cholesky": partial(ours, "cholesky"),
        "amg": partial(ours, "amg"),
        "approx-chol": peer,
    }
    for label, solver in solvers.items():
        seconds = []
        for _ in range(1 if network.arcs > 100_000 else 5):
            began = time.process_time()
            potential, iterations = solver(network, conductance, REDUCTION * largest)
            seconds.append(time.process_time() - began)
        residual = network.excess(conductance * (potential[network.tail] - potential[network.head]))
        figures = [f"{1000 * median(seconds):,.1f}", iterations, f"{np.abs(residual).max() / largest:.0e}"]
        yield [name, f"{network.nodes:,}", f"{np.count_nonzero(conductance):,}", label, *figures]


def measure_run(name: str) -> list[object]:
    note(name)
    network, seconds = NETWORKS[name](), []
    for solver in ("cholesky", "amg"):
        began = time.process_time()
        trace_irls(network, Budget(), Options(laplacian=solver), Settings(iterations=QPS))
        seconds.append(f"{time.process_time() - began:.2f}")
    return [name, f"{network.arcs:,}", *seconds]


def irls_conductance(network: Network) -> Floats:
    """The arcs that a least-squares flow leaves free, weighted as if IRLS had kept its heaviest and closed the rest.

    It is connected, because the peer needs that. Arcs at a bound join the parts, as they do in a regularised step.
    """
    bounded = network.replace(capacity=np.minimum(network.capacity, network.total_supply))
    potential = WeightedQP(bounded).solve(np.ones(network.arcs), Budget(work_limit=1)).potential
    flow = np.maximum(potential[network.head] - potential[network.tail], 0)
    kept = flow * (flow >= np.sort(flow)[-network.nodes // 2])
    conductance = 1 / Surrogate(network.unit_cost, network.fixed_cost, SHARP).weights(kept)
    pairs = sparse.csr_array((flow > 0, (network.tail, network.head)), (network.nodes, network.nodes))
    pairs.eliminate_zeros()
    _, component = sparse.csgraph.connected_components(pairs, directed=False)
    return conductance * np.where(flow > 0, 1.0, 1e-2 * (component[network.tail] != component[network.head]))


def ours(name: LaplacianName, network: Network, conductance: Floats, tolerance: float) -> tuple[Floats, int]:
    laplacian = Laplacian(network, name)
    laplacian.assemble(conductance)
    solution = laplacian.solve(network.supply, tolerance, Budget(MOST_SECONDS), MOST_ITERATIONS)
    return solution.potential, solution.iterations


def peer(network: Network, conductance: Floats, tolerance: float) -> tuple[Floats, int]:
    """SciPy's conjugate gradients, which test the residual's Euclidean length where ours test its largest entry."""
    free = np.flatnonzero(conductance)
    adjacency = sparse.csr_array((conductance[free], (network.tail[free], network.head[free])), (network.nodes,) * 2)
    adjacency += adjacency.T
    matrix = sparse.csr_array(sparse.diags_array(adjacency.sum(axis=1)) - adjacency)
    iterations: list[None] = []
    potential, _ = cg(
        matrix,
        network.supply,
        rtol=0,
        atol=tolerance,
        maxiter=MOST_ITERATIONS,
        M=approx_chol.factorize(matrix),
        callback=lambda _: iterations.append(None),
    )
    return potential, len(iterations)


if __name__ == "__main__":
    main()
