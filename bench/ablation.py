"""What each start, move and bound of `auto` is worth: the same work, with one of them left out."""

import argparse
from statistics import fmean

from fcnf_core import Budget, Options
from fcnf_layers import INGREDIENTS, auto
from instances import Instance, add_instance_options, by_suite, chosen_instances
from report import note, percent, print_machine, print_table, verdict

_ROUNDING = 1e-9


def mean_gaps(instances: list[Instance], without: str | None, arguments: argparse.Namespace) -> tuple[float, float]:
    """The mean gap to the best known cost, and the mean certified gap."""
    gaps, certified = [], []
    for instance in instances:
        network = instance.network()
        for seed in range(arguments.seeds):
            options = Options(threads=arguments.threads, seed=seed, disabled=frozenset(filter(None, [without])))
            result = auto(network, Budget(work_limit=arguments.work_limit), options)
            if result.objective is None or result.gap is None:
                raise SystemExit(f"no flow on {instance.name} within the work limit")
            gaps.append(instance.gap(result.objective))
            certified.append(result.gap)
    note(f"{instances[0].suite} without {without or 'nothing'}: {percent(fmean(gaps))}")
    return fmean(gaps), fmean(certified)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_instance_options(parser)
    add = parser.add_argument
    add("--without", nargs="+", choices=INGREDIENTS, default=INGREDIENTS, metavar="NAME", help="of %(choices)s")
    add("--work-limit", type=float, default=2.0, metavar="N", help="for each run (2)")
    add("--threads", type=int, default=2, metavar="N", help="for each run (2)")
    add("--seeds", type=int, default=1, metavar="N", help="runs on each instance (1)")
    arguments = parser.parse_args()
    suites = by_suite(chosen_instances(arguments))
    whole, *parts = (
        [mean_gaps(instances, name, arguments) for instances in suites.values()] for name in (None, *arguments.without)
    )
    titles = [f"{suite} ({len(instances)})" for suite, instances in suites.items()]
    print(f"Work limit {arguments.work_limit:g}, {arguments.threads} threads, {arguments.seeds} seeds.\n")
    for column, measure in enumerate(("mean gap", "certified gap")):
        rows = [["everything", *(percent(means[column]) for means in whole), ""]]
        for name, part in zip(arguments.without, parts, strict=True):
            losses = [[ours - full for ours, full in zip(*pair, strict=True)] for pair in zip(part, whole, strict=True)]
            earns = any(loss > _ROUNDING for suite in losses for loss in suite)
            rows.append([f"without {name}", *(f"{100 * suite[column]:+z.3f}" for suite in losses), verdict(earns)])
        print_table((f"{measure}, and its rise in points", *titles, "target: a rise in either table"), rows)
    print_machine("highspy")


if __name__ == "__main__":
    main()
