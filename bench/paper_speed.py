"""The paper's methods: their order by quality, the effort of their QPs, and their speed in cold OR-Tools solves."""

import time
from argparse import ArgumentParser
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from statistics import mean, median

import numpy as np

import fcnf
from cold_solve import cold_solve_seconds
from fcnf_baselines import adssp, first_slopes, mcf
from fcnf_core import Budget, Method, Network, Options, Result, Simplex
from fcnf_layers import adssp_anchors, irls, l1, l2, l3, l3_minus
from instances import Instance, add_instance_options, chosen_instances
from report import MISSING, note, percent, print_machine, print_table, verdict

TIMED_FAMILY = "scale_1000_20000"
MOST_SOLVES = {"simplex, cold": 0.5, "simplex, DSSP re-solve": 0.1, "adssp": 5, "l1": 70, "l3": 350}
MOST_LARGE_SOLVES = 30
MOST_L3_EXCESS = 0.01
MOST_NEWTON_STEPS = 4
MOST_FALLBACKS = 0.02
ORDER = (("l3", "l2"), ("l2", "l1"), ("l1", "mcf"), ("l3", "adssp-anchors"))
RE_SOLVES = 30

Clock = Callable[[], float]


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    add_instance_options(parser)
    parser.add_argument("--only", choices=("quality", "speed", "large"), help="one part of the report")
    parser.add_argument("--large", type=Path, metavar="FILE", help="also time one IRLS run on this large network")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--cpu-time", action="store_true", help="for a busy machine; adds up the threads' time")
    arguments = parser.parse_args()
    if arguments.only == "large" and not arguments.large:
        parser.error("--only large needs --large FILE")
    instances, options = chosen_instances(arguments, ["scale"]), Options(threads=arguments.threads)
    clock = time.process_time if arguments.cpu_time else time.perf_counter
    if arguments.only in (None, "quality"):
        report_quality(instances, options)
    if arguments.only in (None, "speed") and (family := [one for one in instances if TIMED_FAMILY in one.name]):
        report_speed(family, options, clock)
    if arguments.only in (None, "large") and arguments.large:
        report_large(arguments.large, clock)
    print_machine()


def report_quality(instances: list[Instance], options: Options) -> None:
    methods = (mcf, adssp, adssp_anchors, irls, l1, l2, l3_minus, l3)
    excesses: dict[str, list[float]] = {method.name: [] for method in methods}
    counters: dict[str, Counter[str]] = {method.name: Counter() for method in methods}
    for instance in instances:
        note(instance.name)
        network = instance.network()
        for method in methods:
            result = method(network, Budget(), options)
            excesses[method.name].append(instance.excess(checked_cost(network, result)))
            counters[method.name].update(result.counters)
    excess = {name: mean(values) for name, values in excesses.items()}
    print_table(
        ["method", f"mean excess on {len(instances)} instances", "QPs", "Newton steps per QP", "interior point"],
        ([name, percent(excess[name]), *effort_cells(counters[name])] for name in excess),
    )
    effort = counters["l3"]
    checks = {f"{better} < {worse}": excess[better] < excess[worse] for better, worse in ORDER} | {
        f"l3 at most {MOST_L3_EXCESS:.0%}": excess["l3"] <= MOST_L3_EXCESS,
        f"under {MOST_NEWTON_STEPS} Newton steps per QP": effort["newton_steps"] < MOST_NEWTON_STEPS * effort["qps"],
        f"interior point under {MOST_FALLBACKS:.0%}": effort["interior_point_qps"] < MOST_FALLBACKS * effort["qps"],
    }
    print_table(["target", "result"], ([target, verdict(met)] for target, met in checks.items()))


def effort_cells(counters: Counter[str]) -> list[object]:
    if not (qps := counters["qps"]):
        return [MISSING] * 3
    return [qps, f"{counters['newton_steps'] / qps:.2f}", percent(counters["interior_point_qps"] / qps, 2)]


def report_speed(instances: list[Instance], options: Options, clock: Clock) -> None:
    solves: dict[str, list[float]] = {name: [] for name in MOST_SOLVES}
    for instance in instances:
        note(instance.name)
        network = instance.network()
        reference = cold_solve_seconds(network, clock=clock)
        cold, *warm = slope_scaling_seconds(network, clock)
        seconds = [cold, median(warm), *(timed(method, network, options, clock)[0] for method in (adssp, l1, l3))]
        for name, taken in zip(MOST_SOLVES, seconds, strict=True):
            solves[name].append(taken / reference)
    print_table(
        [f"cold OR-Tools solves on {TIMED_FAMILY}", "mean", "worst", "target for the mean", "result"],
        (
            [name, f"{mean(solves[name]):.3g}", f"{max(solves[name]):.3g}", most, verdict(mean(solves[name]) <= most)]
            for name, most in MOST_SOLVES.items()
        ),
    )


def slope_scaling_seconds(network: Network, clock: Clock) -> list[float]:
    """The time of a cold solve, and of each re-solve at DSSP's slopes until its flow repeats."""
    slope, steepest, seconds = first_slopes(network, "max_flow"), np.zeros(network.arcs), list[float]()
    began, previous = clock(), np.zeros(network.arcs)
    simplex = Simplex(network)
    for _ in range(1 + RE_SOLVES):
        flow = simplex.solve(slope, Budget())
        seconds.append(clock() - began)
        if flow is None or np.array_equal(flow, previous):
            break
        used = flow > 0
        slope = np.where(previous > 0, steepest, slope)
        slope[used] = network.unit_cost[used] + network.fixed_cost[used] / flow[used]
        steepest[used] = np.maximum(steepest[used], slope[used])
        began, previous = clock(), flow
    return seconds


def report_large(path: Path, clock: Clock) -> None:
    network = fcnf.read(path)
    assert isinstance(network, Network)
    reference = cold_solve_seconds(network, repeats=1, clock=clock)
    seconds, result = timed(irls, network, Options(), clock)
    figures = [f"{checked_cost(network, result):,.0f}", f"{seconds:.1f}", f"{seconds / reference:.1f}"]
    print_table(
        ["one IRLS run", "cost", "seconds", "cold solves", "QPs", "Newton steps per QP", "interior point", "target"],
        [
            [
                network,
                *figures,
                *effort_cells(Counter(result.counters)),
                verdict(seconds <= MOST_LARGE_SOLVES * reference),
            ]
        ],
    )


def timed(method: Method, network: Network, options: Options, clock: Clock) -> tuple[float, Result]:
    began = clock()
    result = method(network, Budget(), options)
    return clock() - began, result


def checked_cost(network: Network, result: Result) -> float:
    if result.flow is None or not network.is_feasible(result.flow):
        raise SystemExit(f"{result.method} found no feasible flow on {network}")
    return network.cost(result.flow)


if __name__ == "__main__":
    main()
