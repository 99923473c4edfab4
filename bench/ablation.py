"""What the rules, moves and bounds of `auto` are worth: the same work, with one of them or a group left out.

Each seed perturbs the costs of a plain network anew, so that no technique is credited with luck on the instances that
it was tuned on. A run is skipped where the whole run never called what it leaves out, since the two would be the same.
"""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import stats

import fcnf
from fcnf.lowering import Lowering
from fcnf.model import as_model
from fcnf_core import Budget, Floats, Network, Options
from fcnf_core.presolve import RULE_NAMES
from fcnf_core.solving import solve
from fcnf_layers import INGREDIENTS, auto
from fcnf_layers.search.table import DEVICES
from fcnf_layers.streets.moves import MOVE_NAMES
from instances import add_instance_options, by_suite, chosen_instances
from report import MISSING, note, percent, print_machine, print_table

GROUPS = {
    "presolve": RULE_NAMES,
    "special-moves": ("relocate", "regroup", "propagate"),
    "devices": DEVICES,
    "street-moves": tuple(name for name in MOVE_NAMES if name != "regrow"),  # which makes the first tree
    "duals": ("depots", "sinks", "sources", "diffusion", "patterns", "finer-patterns"),
    "finishing": ("plain-trial", "strong-model", "longer-ascents", "rising-cutoffs", "plain-model", "branching"),
}
"""Techniques that stand in for each other, so that leaving out one alone shows little."""

_MEASURES = ("cost, in percent", "gap, in points", "work, in percent of the limit")
_CONFIDENCE = 0.95
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Run:
    cost: float
    gap: float
    work: float
    """The share of the limit that the run used, which is below 1 if it ended with a proof."""
    called: frozenset[str]

    def rises_over(self, whole: "Run") -> tuple[float, float, float]:
        """Returns how much worse this run is by each of the measures."""
        return (self.cost - whole.cost) / (abs(whole.cost) or 1), self.gap - whole.gap, self.work - whole.work


@dataclass(frozen=True)
class Rise:
    """The mean of paired differences, and half the width of its confidence interval, which is infinite for one pair."""

    mean: float
    margin: float

    @classmethod
    def of(cls, differences: Floats) -> "Rise":
        if (pairs := len(differences)) < 2:
            return cls(float(differences.mean()), np.inf)
        error = differences.std(ddof=1) / np.sqrt(pairs)
        return cls(float(differences.mean()), float(stats.t.ppf((1 + _CONFIDENCE) / 2, pairs - 1) * error))

    @property
    def is_clear(self) -> bool:
        return self.mean - self.margin > _ROUNDING

    def __str__(self) -> str:
        text = f"{100 * self.mean:+z.3f}" + (f" ± {100 * self.margin:.3f}" if np.isfinite(self.margin) else "")
        return f"**{text}**" if self.is_clear else text


def perturbed(network: Network, spread: float, seed: int) -> Network:
    """Returns the network with each arc's costs scaled by up to this share.

    The network stays of its kind: arcs between the same two nodes get the same factor, and whole costs stay whole.
    """
    at_node = np.random.default_rng(seed).uniform(1 - spread, 1 + spread, network.nodes)
    factor = (at_node[network.tail] + at_node[network.head]) / 2

    def scaled(cost: Floats) -> Floats:
        return np.round(cost * factor) if (cost == np.round(cost)).all() else cost * factor

    return network.replace(fixed_cost=scaled(network.fixed_cost), unit_cost=scaled(network.unit_cost))


def run(path: Path, seed: int, without: frozenset[str], arguments: argparse.Namespace) -> Run:
    budget, subject = Budget(work_limit=arguments.work_limit), fcnf.read(path)
    options = Options(threads=arguments.threads, seed=seed, disabled=without)
    if isinstance(subject, Network):
        result = auto(perturbed(subject, arguments.perturb, seed), budget, options)
    else:
        result = solve(auto, Lowering(as_model(subject, arguments.spare_supply)).problem, budget, options)
    if result.objective is None or result.gap is None:
        raise SystemExit(f"{path}: no flow within the work limit; the status is {result.status.value}")
    left_out = ", ".join(sorted(without)) or "nothing"
    note(f"{path}, seed {seed}, without {left_out}: {result.objective:.8g}, {percent(result.gap)}, {budget.work:.2f}")
    called = frozenset(tally.name for tally in result.statistics)
    return Run(result.objective, result.gap, min(budget.work / arguments.work_limit, 1), called)


def rises(
    whole: dict[tuple[Path, int], Run], without: frozenset[str], tallied: set[str], arguments: argparse.Namespace
) -> list[Rise] | None:
    """Returns the rise of each measure over one suite's whole runs, or None if they called none of these techniques."""
    reruns = {
        (path, seed): run(path, seed, without, arguments)
        for (path, seed), full in whole.items()
        if without & full.called or without - tallied
    }
    differences = np.array([reruns.get(key, full).rises_over(full) for key, full in whole.items()])
    return [Rise.of(measure) for measure in differences.T] if reruns else None


def names_in(choice: str) -> frozenset[str]:
    """Returns the techniques that one value of `--without` stands for."""
    names = frozenset(name for part in choice.split("+") for name in GROUPS.get(part, [part]))
    if unknown := sorted(names - set(INGREDIENTS)):
        raise SystemExit(f"--without: {unknown[0]} is not one of {', '.join(dict.fromkeys([*GROUPS, *INGREDIENTS]))}")
    return names


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add_instance_options(parser, optional=True)
    add = parser.add_argument
    add("--file", type=Path, action="append", default=[], help="also this network or model; repeat for several")
    add("--spare-supply", action="store_true", help="for the models among the files")
    choices = f"techniques, groups, or several joined by + (the groups: {', '.join(GROUPS)})"
    add("--without", nargs="+", default=list(GROUPS), metavar="NAME", help=choices)
    add("--work-limit", type=float, default=10.0, metavar="N", help="for each run (10)")
    add("--threads", type=int, default=1, metavar="N", help="for each run (1)")
    add("--seeds", type=int, default=3, metavar="N", help="runs on each instance (3)")
    add("--perturb", type=float, default=0.1, metavar="SHARE", help="the most by which a cost changes (0.1)")
    arguments = parser.parse_args()
    if arguments.folder is None and not arguments.file:
        parser.error("give a folder of instances, or --file")
    return arguments


def chosen_suites(arguments: argparse.Namespace) -> dict[str, Sequence[Path]]:
    """Returns the files of each suite. A `--file` is a suite of its own."""
    indexed = by_suite(chosen_instances(arguments)) if arguments.folder else {}
    suites: dict[str, Sequence[Path]] = {suite: [each.path for each in members] for suite, members in indexed.items()}
    return suites | {str(path): [path] for path in arguments.file}


def main() -> None:
    arguments = parse_arguments()
    left_out = {choice: names_in(choice) for choice in arguments.without}
    whole = {
        f"{suite} ({len(paths)})": {
            (path, seed): run(path, seed, frozenset(), arguments) for path in paths for seed in range(arguments.seeds)
        }
        for suite, paths in chosen_suites(arguments).items()
    }
    # Devices have no tally, so a name that no run shows is tried everywhere.
    tallied = {name for runs in whole.values() for each in runs.values() for name in each.called}
    rows = {
        choice: [rises(runs, names, tallied, arguments) for runs in whole.values()]
        for choice, names in left_out.items()
    }

    print(f"Work limit {arguments.work_limit:g}, {arguments.threads} threads, {arguments.seeds} seeds,", end=" ")
    print(f"costs perturbed by up to {arguments.perturb:.0%}.", end=" ")
    print(f"Intervals hold the mean with {_CONFIDENCE:.0%} confidence, and a clear rise is bold.\n")
    means = [np.mean([(each.gap, each.work) for each in runs.values()], axis=0) for runs in whole.values()]
    print_table(("with everything", *whole), zip(("gap", "work"), *(map(percent, mean) for mean in means), strict=True))
    for index, measure in enumerate(_MEASURES):
        lines = [[f"without {name}", *(cell[index] if cell else MISSING for cell in row)] for name, row in rows.items()]
        print_table((f"rise of the {measure}", *whole), lines)
    idle = [name for name, row in rows.items() if not any(rise.is_clear for cell in row for rise in cell or ())]
    print(f"No clear rise in any suite without: {', '.join(idle) or 'none'}.\n")
    print_machine("highspy")


if __name__ == "__main__":
    try:
        main()
    except fcnf.InputError as error:
        raise SystemExit(str(error)) from None
