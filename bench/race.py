"""Races `auto` against general MIP solvers and the paper's methods, at equal time and threads."""

import argparse
from dataclasses import dataclass
from statistics import fmean

import fcnf
import mip_solvers
from fcnf_core import OPTIMALITY_GAP, relative_gap
from instances import Instance, add_instance_options, by_suite, chosen_instances
from isolation import import_solvers, in_fresh_process
from report import MISSING, note, percent, print_machine, print_table, verdict

GENERAL_SOLVERS = {"highs": mip_solvers.highs, "scip": mip_solvers.scip, "cp-sat": mip_solvers.cp_sat}
CONTESTANTS = ("auto", *GENERAL_SOLVERS, "adssp", "l3")

_BELOW_ZERO = -2 * OPTIMALITY_GAP  # a target is met within rounding, and this one only by beating the best known

# For `auto` on two threads, by the time limit.
MEAN_GAP_TARGETS = {
    1: {"scale": 1e-3, "transport": 2e-4, "fcnetlib": 3e-4, "steiner": 3e-4, "facility": 1e-4, "sun": 1e-2},
    10: {"scale": _BELOW_ZERO, "transport": 0, "fcnetlib": 1e-4, "steiner": 0, "facility": 0, "sun": 4e-3},
}
CERTIFIED_GAP_TARGETS = {10: {"scale": 7e-3, "fcnetlib": 2e-2, "steiner": 1e-2, "facility": 0, "sun": 6e-2}}
MORE_PROOFS_THAN_HIGHS = 1.25


@dataclass(frozen=True)
class Finish:
    gap: float | None
    """To the best known cost. None without a flow."""
    certified_gap: float
    """To the contestant's own bound. 100% without a flow or without a bound."""

    @property
    def proved(self) -> bool:
        return self.certified_gap <= OPTIMALITY_GAP


def run(contestant: str, instance: Instance, seconds: float, threads: int) -> Finish:
    import_solvers()
    network = instance.network()
    if contestant in GENERAL_SOLVERS:
        answer = GENERAL_SOLVERS[contestant](network, seconds, threads)
    else:
        answer = fcnf.solve(network, contestant, time_limit=seconds, threads=threads)
    certified = relative_gap(answer.objective, answer.lower_bound)
    gap = None if answer.objective is None else instance.gap(answer.objective)
    return Finish(gap, 1.0 if certified is None else certified)


def race(contestant: str, instances: list[Instance], seconds: float, threads: int) -> list[Finish]:
    finishes = []
    for instance in instances:
        finishes.append(finish := in_fresh_process(run, contestant, instance, seconds, threads))
        note(f"{contestant} on {instance.name}: gap {percent(finish.gap)}, certified {percent(finish.certified_gap)}")
    return finishes


def row(suite: str, contestant: str, finishes: list[Finish], seconds: float) -> list[object]:
    gaps = [finish.gap for finish in finishes if finish.gap is not None]
    cells: list[object] = [f"{suite} ({len(finishes)})", contestant]
    means = fmean(gaps) if gaps else None, fmean(finish.certified_gap for finish in finishes)
    for mean, targets in zip(means, (MEAN_GAP_TARGETS, CERTIFIED_GAP_TARGETS), strict=True):
        target = targets.get(seconds, {}).get(suite) if contestant == "auto" else None
        met = mean is not None and target is not None and mean <= target + OPTIMALITY_GAP
        cells += [percent(mean), MISSING if target is None else f"≤ {percent(target, 2)}: {verdict(met)}"]
    return [*cells, proofs(finishes), len(finishes) - len(gaps)]


def proofs(finishes: list[Finish]) -> int:
    return sum(finish.proved for finish in finishes)


def print_proofs(results: dict[str, dict[str, list[Finish]]]) -> None:
    counts = [(suite, proofs(field["auto"]), proofs(field["highs"])) for suite, field in results.items()]
    rows = [(suite, ours, theirs, f"as many: {verdict(ours >= theirs)}") for suite, ours, theirs in counts]
    ours, theirs = (sum(count[column] for count in counts) for column in (1, 2))
    rows.append(("all", ours, theirs, f"a quarter more: {verdict(ours >= MORE_PROOFS_THAN_HIGHS * theirs)}"))
    print_table(("suite", "proved by auto", "proved by highs", "target"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_instance_options(parser)
    add = parser.add_argument
    add("--contestants", nargs="+", choices=CONTESTANTS, default=CONTESTANTS, metavar="NAME", help="of %(choices)s")
    add("--time-limit", type=float, default=10.0, metavar="SECONDS", help="for each run (10)")
    add("--threads", type=int, default=2, metavar="N", help="for each run (2)")
    arguments = parser.parse_args()
    seconds, threads = arguments.time_limit, arguments.threads
    results = {
        suite: {name: race(name, instances, seconds, threads) for name in arguments.contestants}
        for suite, instances in by_suite(chosen_instances(arguments)).items()
    }
    print(f"{seconds:g} s and {threads} threads for each run.\n")
    print_table(
        ("suite", "solver", "mean gap", "target", "certified gap", "target", "proved", "no flow"),
        [row(suite, name, finishes, seconds) for suite, field in results.items() for name, finishes in field.items()],
    )
    if {"auto", "highs"} <= set(arguments.contestants):
        print_proofs(results)
    print_machine("highspy")


if __name__ == "__main__":
    main()
