"""What each rule, move and bound of `auto` is worth: the same work, with one of them left out.

The names come from the tables of techniques. A run without a technique is skipped where the whole run never called
it, since the two would be the same.
"""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from fcnf_core import Budget, Floats, Network, Options
from fcnf_layers import INGREDIENTS, auto
from instances import Instance, add_instance_options, by_suite, chosen_instances
from report import MISSING, note, percent, print_machine, print_table

_MEASURES = ("excess", "gap")
_CONFIDENCE = 0.95
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Run:
    gaps: tuple[float, float]
    """One for each of the measures."""
    called: frozenset[str]


@dataclass(frozen=True)
class Rise:
    """The mean of paired differences, and half the width of its confidence interval; infinite for a single seed."""

    mean: float
    margin: float

    @classmethod
    def of(cls, by_seed: Floats) -> "Rise":
        if (seeds := len(by_seed)) < 2:
            return cls(float(by_seed.mean()), np.inf)
        error = by_seed.std(ddof=1) / np.sqrt(seeds)
        return cls(float(by_seed.mean()), float(stats.t.ppf((1 + _CONFIDENCE) / 2, seeds - 1) * error))

    @property
    def is_clear(self) -> bool:
        return self.mean - self.margin > _ROUNDING

    def __str__(self) -> str:
        text = f"{100 * self.mean:+z.3f}" + (f" ± {100 * self.margin:.3f}" if np.isfinite(self.margin) else "")
        return f"**{text}**" if self.is_clear else text


def run(instance: Instance, network: Network, seed: int, without: Sequence[str], arguments: argparse.Namespace) -> Run:
    options = Options(threads=arguments.threads, seed=seed, disabled=frozenset(without))
    result = auto(network, Budget(work_limit=arguments.work_limit), options)
    if result.objective is None or result.gap is None:
        raise SystemExit(f"no flow on {instance.name} within the work limit")
    return Run((instance.excess(result.objective), result.gap), frozenset(tally.name for tally in result.statistics))


def whole_runs(instances: list[Instance], arguments: argparse.Namespace) -> list[list[Run]]:
    """By instance, and then by seed."""
    return [
        [run(instance, network, seed, (), arguments) for seed in range(arguments.seeds)]
        for instance in instances
        for network in [instance.network()]
    ]


def rises(
    instances: list[Instance], whole: list[list[Run]], tallied: set[str], arguments: argparse.Namespace
) -> Iterator[list[Rise] | None]:
    """For each name, the rise of each measure over the suite; None if no run called it."""
    change = np.zeros((len(arguments.without), arguments.seeds, len(_MEASURES)))
    tried = np.zeros(len(arguments.without), np.bool_)
    for instance, runs in zip(instances, whole, strict=True):
        network = instance.network()
        for row, name in enumerate(arguments.without):
            for seed, full in enumerate(runs):
                if name in full.called or name not in tallied:
                    change[row, seed] += np.subtract(run(instance, network, seed, [name], arguments).gaps, full.gaps)
                    tried[row] = True
        note(f"{instance.suite}: {instance.name} is done")
    for by_seed, any_run in zip(change / len(instances), tried, strict=True):
        yield [Rise.of(measure) for measure in by_seed.T] if any_run else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_instance_options(parser)
    add, names = parser.add_argument, list(dict.fromkeys(INGREDIENTS))
    add("--without", nargs="+", choices=names, default=names, metavar="NAME", help="of %(choices)s")
    add("--work-limit", type=float, default=2.0, metavar="N", help="for each run (2)")
    add("--threads", type=int, default=1, metavar="N", help="for each run (1)")
    add("--seeds", type=int, default=5, metavar="N", help="runs on each instance (5)")
    arguments = parser.parse_args()
    suites = by_suite(chosen_instances(arguments))
    whole = {suite: whole_runs(instances, arguments) for suite, instances in suites.items()}
    # Devices have no tally, so a name that no run shows is tried everywhere.
    tallied = {name for suite in whole.values() for runs in suite for each in runs for name in each.called}
    columns = [list(rises(instances, whole[suite], tallied, arguments)) for suite, instances in suites.items()]
    rows = dict(zip(arguments.without, zip(*columns, strict=True), strict=True))

    print(f"Work limit {arguments.work_limit:g}, {arguments.threads} threads, {arguments.seeds} seeds.", end=" ")
    print(f"Intervals hold the mean over seeds with {_CONFIDENCE:.0%} confidence, and a clear rise is bold.\n")
    titles = [f"{suite} ({len(instances)})" for suite, instances in suites.items()]
    for index, measure in enumerate(_MEASURES):
        means = [np.mean([each.gaps[index] for runs in suite for each in runs]) for suite in whole.values()]
        lines = [[f"without {name}", *(cell[index] if cell else MISSING for cell in row)] for name, row in rows.items()]
        print_table((f"{measure}, and its rise in points", *titles), [["everything", *map(percent, means)], *lines])
    idle = [name for name, row in rows.items() if not any(rise.is_clear for cell in row for rise in cell or ())]
    print(f"No clear rise in any suite without: {', '.join(idle) or 'none'}.\n")
    print_machine("highspy")


if __name__ == "__main__":
    main()
