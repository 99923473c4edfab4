"""What IRLS would add to `auto` where it should be strongest: on presolved networks, and on unions of good supports.

The paper's Layer 1, which is IRLS from several starts, gets its work for nothing. Suites with binding capacities are
chosen like any other.
"""

import argparse
from dataclasses import astuple, dataclass

import numpy as np

from fcnf_core import OPTIMALITY_GAP, Budget, Floats, Network, Options, Result
from fcnf_layers import auto, l1
from instances import Instance, add_instance_options, by_suite, chosen_instances
from report import note, percent, print_machine, print_table

_SEEDS = 3


@dataclass(frozen=True)
class Excesses:
    alone: float
    """Of `auto`, as the mean over the seeds."""
    presolved: float
    """Of `l1` on the presolved network."""
    started: float
    """Of `auto` from that flow, as the mean over the seeds."""
    best: float
    """Of the best seed's flow."""
    l1_on_union: float
    """Of `l1` on the arcs that any seed opened."""
    auto_on_union: float


def flow_of(result: Result) -> Floats:
    if result.flow is None:
        raise SystemExit("no flow within the work limit")
    return result.flow


def measure(instance: Instance, work: float, l1_work: float) -> Excesses:
    network = instance.network()

    def by_auto(network: Network, seed: int, start: Floats | None = None) -> Floats:
        return flow_of(auto(network, Budget(work_limit=work), Options(threads=1, seed=seed, start=start)))

    def by_l1(network: Network) -> Floats:
        return flow_of(l1(network, Budget(work_limit=l1_work), Options(threads=1, presolve="on")))

    def excess(network: Network, *flows: Floats) -> float:
        return instance.excess(float(np.mean([network.cost(flow) for flow in flows])))

    alone, start = [by_auto(network, seed) for seed in range(_SEEDS)], by_l1(network)
    union = network.restricted(np.any(alone, axis=0))
    note(f"{instance.suite}: {instance.name}")
    return Excesses(
        excess(network, *alone),
        excess(network, start),
        excess(network, *(by_auto(network, seed, start) for seed in range(_SEEDS))),
        excess(network, min(alone, key=network.cost)),
        excess(union, by_l1(union)),
        excess(union, by_auto(union, 0)),
    )


def row(suite: str, results: list[Excesses]) -> list[object]:
    means = np.mean([astuple(result) for result in results], axis=0)
    l1_gains = sum(result.l1_on_union < result.best - OPTIMALITY_GAP for result in results)
    auto_gains = sum(result.auto_on_union < result.best - OPTIMALITY_GAP for result in results)
    return [f"{suite} ({len(results)})", *map(percent, means), l1_gains, auto_gains]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_instance_options(parser)
    parser.add_argument("--work-limit", type=float, default=0.5, metavar="N", help="for each run of auto (0.5)")
    parser.add_argument("--l1-work-limit", type=float, default=5.0, metavar="N", help="for each run of l1 (5)")
    arguments = parser.parse_args()
    rows = [
        row(suite, [measure(instance, arguments.work_limit, arguments.l1_work_limit) for instance in instances])
        for suite, instances in by_suite(chosen_instances(arguments)).items()
    ]
    starts = ("auto", "l1, presolved", "auto from l1")
    unions = (f"best of {_SEEDS}", "l1 on the union", "auto on the union", "l1 gains", "auto gains")
    print_table(("mean excess", *starts, *unions), rows)
    print_machine()


if __name__ == "__main__":
    main()
