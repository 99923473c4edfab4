"""Street networks in other forms than the suites': towns as a planner's tables, and large Steiner graphs."""

import argparse
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import fcnf
from fcnf_core import Budget, Network
from instances import add_instance_options, chosen_instances
from isolation import import_solvers, in_fresh_process
from report import percent, print_machine, print_table, verdict

_LONGER = 15
_STEINER_NODES = 2500
_STEINER_SHAPES = [(edges, terminals) for edges in (3125, 5000, 12_500, 62_500) for terminals in (417, 625, 1250)]
"""The sizes of Beasley's series E."""


def write_tables(network: Network, folder: Path) -> list[Path]:
    """Opposite arcs become one `two_way` link with no capacity, and arcs for unmet demand a column of the nodes."""
    tail, head = network.tail, network.head
    is_unmet = (network.supply[tail] > 0) & (network.fixed_cost == 0) & (network.capacity == -network.supply[head])
    unmet_cost = np.full(network.nodes, np.nan)
    unmet_cost[head[is_unmet]] = network.unit_cost[is_unmet]
    arcs = pd.DataFrame({"from": tail, "to": head, "unit_cost": network.unit_cost, "fixed_cost": network.fixed_cost})
    arcs["low"], arcs["high"] = np.minimum(tail, head), np.maximum(tail, head)
    arcs, same = arcs[~is_unmet], ["low", "high", "unit_cost", "fixed_cost"]
    arcs = arcs.assign(two_way=arcs.duplicated(same, keep=False)).drop_duplicates(same).drop(columns=same[:2])
    amounts = {"supply": network.supply.clip(min=0), "demand": (-network.supply).clip(min=0)}
    nodes = pd.DataFrame({"name": np.arange(network.nodes), **amounts, "unmet_cost": unmet_cost})
    paths = [folder / "arcs.csv", folder / "nodes.csv"]
    for table, path in zip((arcs, nodes), paths, strict=True):
        table.to_csv(path, index=False)
    return paths


def _solve_files(paths: list[Path], seconds: float, threads: int) -> tuple[float, float]:
    import_solvers()
    clock = Budget(seconds)
    solution = fcnf.solve(
        fcnf.read(*paths), time_limit=clock.seconds_left, threads=threads, spare_supply=len(paths) > 1
    )
    assert solution.objective is not None and solution.gap is not None
    return solution.objective, solution.gap


def tables(arguments: argparse.Namespace) -> None:
    """Each town from its `.fcnf` file and from tables. The limit covers reading."""
    rows = []
    for instance in chosen_instances(arguments, ["town_all", "town_pick"]):
        with TemporaryDirectory() as scratch:
            forms = [instance.path], write_tables(instance.network(), Path(scratch))
            runs = [in_fresh_process(_solve_files, paths, arguments.time_limit, arguments.threads) for paths in forms]
        rows.append((instance.name, [figure for cost, gap in runs for figure in (instance.excess(cost), gap)]))
    rows.append(("mean", np.mean([figures for _, figures in rows], axis=0).tolist()))
    titles = ("town", "excess, .fcnf", "gap, .fcnf", "excess, tables", "gap, tables")
    print_table(titles, [(name, *map(percent, figures)) for name, figures in rows])


def steiner_graph(edges: int, terminals: int) -> Network:
    """A random spanning tree with random edges across it, and lengths from 1 to 10."""
    rng, nodes = np.random.default_rng([edges, terminals]), _STEINER_NODES
    one = np.append(np.arange(1, nodes), rng.integers(nodes, size=edges - nodes + 1))
    other = np.append(rng.integers(one[: nodes - 1]), (one[nodes - 1 :] + rng.integers(1, nodes, edges - nodes + 1)))
    length, supply = np.tile(rng.integers(1, 11, edges), 2), np.zeros(nodes)
    supply[rng.choice(nodes, terminals, replace=False)] = [terminals - 1] + [-1] * (terminals - 1)
    return Network(supply, np.r_[one, other % nodes], np.r_[other % nodes, one], fixed_cost=length)


def _solve_steiner(edges: int, terminals: int, seconds: float, threads: int) -> tuple[float, float]:
    import_solvers()
    solution = fcnf.solve(steiner_graph(edges, terminals), time_limit=seconds, threads=threads)
    assert solution.objective is not None and solution.gap is not None
    return solution.objective, solution.gap


def steiner(arguments: argparse.Namespace) -> None:
    """Random Steiner graphs of 2,500 nodes. The best known cost is that of a far longer run."""
    runs = {}
    for shape in _STEINER_SHAPES:
        limits = arguments.time_limit, _LONGER * arguments.time_limit
        (cost, gap), (best, last_gap) = (in_fresh_process(_solve_steiner, *shape, s, arguments.threads) for s in limits)
        runs[shape] = max(cost / best - 1, 0), gap, last_gap
    rows = [(*shape, *map(percent, figures)) for shape, figures in runs.items()]
    print_table(("edges", "terminals", "excess", "gap", f"gap in {_LONGER} times as long"), rows)
    mean = fmean(excess for excess, *_ in runs.values())
    print(f"The mean excess is {percent(mean)}. The target for 1 s is 0.1%: {verdict(mean <= 1e-3)}.\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    for command, seconds in ((tables, 2.0), (steiner, 1.0)):
        subparser = commands.add_parser(command.__name__, help=command.__doc__)
        subparser.set_defaults(command=command)
        subparser.add_argument("--time-limit", type=float, default=seconds, metavar="SECONDS", help="(%(default)s)")
        subparser.add_argument("--threads", type=int, default=2, metavar="N", help="for each run (2)")
        if command is tables:
            add_instance_options(subparser)
    arguments = parser.parse_args()
    arguments.command(arguments)
    print_machine()


if __name__ == "__main__":
    main()
