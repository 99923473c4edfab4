"""How soon `auto` reaches the final cost of the paper's best method, in cold OR-Tools min-cost flows."""

import argparse
import math

import fcnf
from cold_solve import cold_solve_seconds
from fcnf_core import Result
from instances import Instance, add_instance_options, chosen_instances
from isolation import import_solvers
from report import MISSING, note, percent, print_machine, print_table, verdict

TARGET_SOLVES = 20
TARGET_SHARE = 0.9
_ROUNDING = 1e-9


def seconds_to_reach(cost: float, result: Result) -> float:
    good_enough = cost + _ROUNDING * abs(cost)
    times = [step.seconds for step in result.history if step.objective is not None and step.objective <= good_enough]
    return min(times, default=math.inf)


def measure(instance: Instance, solves: float, threads: int) -> tuple[float, list[str]]:
    """The time in cold solves that `auto` took, and the instance's line of the table."""
    network = instance.network()
    cold = cold_solve_seconds(network)
    l3 = fcnf.solve(network, "l3", threads=threads)
    if l3.objective is None:
        raise SystemExit(f"l3 found no flow on {instance.name}")
    auto = fcnf.solve(network, time_limit=solves * cold, threads=threads)
    taken = seconds_to_reach(l3.objective, auto) / cold
    excesses = [
        percent(None if result.objective is None else instance.excess(result.objective)) for result in (l3, auto)
    ]
    times = [f"{1000 * cold:.1f}", f"{l3.seconds / cold:.0f}", f"{taken:.1f}" if math.isfinite(taken) else MISSING]
    note(f"{instance.name}: {times[-1]} cold solves")
    return taken, [instance.name, *excesses, *times]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_instance_options(parser)
    parser.add_argument("--solves", type=float, default=TARGET_SOLVES, help="the time limit of auto (%(default)s)")
    parser.add_argument("--threads", type=int, default=2, metavar="N", help="for each run (2)")
    arguments = parser.parse_args()
    instances = chosen_instances(arguments, suites=["scale"], least_arcs=1001)
    import_solvers()
    fcnf.solve(instances[0].network(), time_limit=0.2, threads=arguments.threads)  # imports the rest
    times, rows = zip(*(measure(instance, arguments.solves, arguments.threads) for instance in instances), strict=True)
    print_table(
        ("instance", "l3's excess", "auto's excess", "cold solve, ms", "l3, solves", "auto to l3, solves"), rows
    )
    in_time = sum(taken <= TARGET_SOLVES for taken in times)
    share = in_time / len(times)
    target = f"≥ {TARGET_SHARE:.0%}: {verdict(share >= TARGET_SHARE)}"
    print_table(
        (f"within {TARGET_SOLVES} cold solves", "target"), [(f"{in_time} of {len(times)}, {share:.0%}", target)]
    )
    print_machine()


if __name__ == "__main__":
    main()
