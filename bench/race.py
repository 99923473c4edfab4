"""Races `auto` against general MIP solvers, a specialist and the paper's methods, at equal time and threads."""

import argparse
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from statistics import fmean

import fcnf
import mip_solvers
import prize_collecting
import strong_models
from fcnf_core import OPTIMALITY_GAP, Network, relative_gap
from instances import Instance, add_instance_options, by_suite, chosen_instances
from isolation import import_solvers, in_fresh_process
from mip_solvers import Answer
from report import MISSING, note, percent, print_machine, print_table, verdict

# For `auto` on two threads, by the time limit and the suite: the mean excess and the mean gap, in percent.
TARGETS: dict[float, dict[str, tuple[float, float | None]]] = {
    1: {
        "scale": (0.1, None),
        "transport": (0.02, None),
        "fcnetlib": (0.03, None),
        "steiner": (0.03, None),
        "facility": (0, None),
        "sun": (1, None),
    },
    2: {"town_all": (0.03, 0.3), "town_pick": (0.1, 0.6), "canad": (1.5, 5.5)},
    10: {
        "town_all": (0, 0.1),
        "town_pick": (0, 0.2),
        "town_plants": (0, 2),
        "town_sizes": (0, 12),
        "vienna": (0.02, 0.2),
        "vlsi": (0.15, 1.5),
        "cologne": (0, 0),
        "depots": (0, 0.25),
        "fctp": (0, 0.6),
        "scale": (-200 * OPTIMALITY_GAP, 0.7),  # met only by beating the best known
        "transport": (0, None),
        "fcnetlib": (0.01, 2),
        "steiner": (0, 1),
        "facility": (0, 0),
        "sun": (0.35, 3.3),
        "heat_budget": (0.02, 0.3),
        "heat_target": (0.02, 0.3),
        "single": (0.25, 0.8),
        "medians": (0.03, 0.6),
        "canad": (0.4, 3),
    },
}
MORE_PROOFS_THAN_HIGHS = 1.25


def ours(method: str, problem: Network | fcnf.Model, seconds: float, threads: int, presolves: bool = False) -> Answer:
    solution = fcnf.solve(problem, method, time_limit=seconds, threads=threads, presolve="on" if presolves else "auto")
    return Answer(solution.objective, solution.lower_bound)


CONTESTANTS: dict[str, Callable[[Network, float, int], Answer]] = {
    "auto": partial(ours, "auto"),
    "highs": mip_solvers.highs,
    "scip": mip_solvers.scip,
    "cp-sat": mip_solvers.cp_sat,
    "pcst-fast": prize_collecting.pcst_fast,
    "adssp": partial(ours, "adssp"),
    "l3": partial(ours, "l3"),
    "l3-presolved": partial(ours, "l3", presolves=True),
}
FOR_STUDIES: dict[str, Callable[[fcnf.Model, float, int], Answer]] = {
    "auto": partial(ours, "auto"),
    "highs": strong_models.highs,
}


@dataclass(frozen=True)
class Finish:
    cost: float | None
    """None without a flow."""
    excess: float | None
    """Over the best known cost, if there is one."""
    gap: float
    """To the contestant's own bound. 100% without a flow or without a bound."""
    seconds: float

    @property
    def proved(self) -> bool:
        return self.gap <= OPTIMALITY_GAP


def run(contestant: str, instance: Instance, seconds: float, threads: int) -> Finish:
    import_solvers()
    problem, began = instance.problem(), time.perf_counter()
    if isinstance(problem, Network):
        answer = CONTESTANTS[contestant](problem, seconds, threads)
    else:
        answer = FOR_STUDIES[contestant](problem, seconds, threads)
    gap = relative_gap(answer.objective, answer.lower_bound)
    excess = None if answer.objective is None or math.isnan(instance.best_known) else instance.excess(answer.objective)
    return Finish(answer.objective, excess, 1.0 if gap is None else gap, time.perf_counter() - began)


def race(contestant: str, instances: list[Instance], seconds: float, threads: int) -> list[Finish]:
    finishes = []
    for instance in instances:
        finishes.append(finish := in_fresh_process(run, contestant, instance, seconds, threads))
        note(f"{contestant} on {instance.name}: excess {percent(finish.excess)}, gap {percent(finish.gap)}")
    return finishes


def can_enter(contestant: str, instances: list[Instance]) -> bool:
    if any(each.is_study for each in instances):
        return contestant in FOR_STUDIES
    return contestant != "pcst-fast" or all(prize_collecting.is_prize_collecting(each.network()) for each in instances)


def row(suite: str, contestant: str, finishes: list[Finish], seconds: float) -> list[object]:
    excesses = [finish.excess for finish in finishes if finish.excess is not None]
    cells: list[object] = [f"{suite} ({len(finishes)})", contestant]
    means = fmean(excesses) if excesses else None, fmean(finish.gap for finish in finishes)
    targets = TARGETS.get(seconds, {}) if contestant == "auto" else {}
    for mean, target in zip(means, targets.get(suite, (None, None)), strict=True):
        met = mean is not None and target is not None and mean <= target / 100 + OPTIMALITY_GAP
        cells += [percent(mean), MISSING if target is None else f"≤ {target:g}%: {verdict(met)}"]
    without_flow = sum(finish.cost is None for finish in finishes)
    return [*cells, proofs(finishes), without_flow, f"{fmean(each.seconds for each in finishes):.2f}"]


def proofs(finishes: list[Finish]) -> int:
    return sum(finish.proved for finish in finishes)


def print_proofs(results: dict[str, dict[str, list[Finish]]]) -> None:
    counts = [(suite, proofs(field["auto"]), proofs(field["highs"])) for suite, field in results.items()]
    rows = [(suite, ours, theirs, f"as many: {verdict(ours >= theirs)}") for suite, ours, theirs in counts]
    ours, theirs = (sum(count[column] for count in counts) for column in (1, 2))
    rows.append(("all", ours, theirs, f"a quarter more: {verdict(ours >= MORE_PROOFS_THAN_HIGHS * theirs)}"))
    print_table(("suite", "proved by auto", "proved by highs", "target"), rows)


def print_duels(results: dict[str, dict[str, list[Finish]]]) -> None:
    """A suite is won by having the cheaper plan at least as often, and a mean gap that is no wider."""

    def cheaper(one: list[Finish], other: list[Finish]) -> int:
        costs = ([math.inf if each.cost is None else each.cost for each in side] for side in (one, other))
        return sum(own + OPTIMALITY_GAP * abs(own) < rival for own, rival in zip(*costs, strict=True))

    rows = []
    for suite, field in results.items():
        ours, theirs = field["auto"], field["highs"]
        wins, losses = cheaper(ours, theirs), cheaper(theirs, ours)
        is_tighter = fmean(each.gap for each in ours) <= fmean(each.gap for each in theirs) + OPTIMALITY_GAP
        rows.append((suite, wins, losses, f"win: {verdict(wins >= losses and is_tighter)}"))
    print_table(("suite", "auto is cheaper", "highs is cheaper", "target"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_instance_options(parser)
    add = parser.add_argument
    add("--contestants", nargs="+", choices=CONTESTANTS, default=CONTESTANTS, metavar="NAME", help="of %(choices)s")
    add("--time-limit", type=float, default=10.0, metavar="SECONDS", help="for each run (10)")
    add("--threads", type=int, default=2, metavar="N", help="for each run (2)")
    arguments = parser.parse_args()
    seconds, threads, names = arguments.time_limit, arguments.threads, arguments.contestants
    results = {
        suite: {name: race(name, instances, seconds, threads) for name in names if can_enter(name, instances)}
        for suite, instances in by_suite(chosen_instances(arguments)).items()
    }
    print(f"{seconds:g} s and {threads} threads for each run.\n")
    print_table(
        ("suite", "solver", "mean excess", "target", "mean gap", "target", "proved", "no flow", "seconds"),
        [row(suite, name, finishes, seconds) for suite, field in results.items() for name, finishes in field.items()],
    )
    if {"auto", "highs"} <= set(names):
        print_duels(results)
        print_proofs(results)
    print_machine("highspy")


if __name__ == "__main__":
    main()
