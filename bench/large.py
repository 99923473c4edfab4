"""Time and memory on large networks. Each run has a fresh process, and its clock includes reading the file."""

import argparse
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import fcnf
from fcnf import generators
from fcnf_core import Budget, Network
from isolation import in_fresh_process, peak_megabytes
from report import MISSING, note, percent, print_machine, print_table, verdict

ARCS_PER_NODE = 100
_OVERRUN_SECONDS = 1.0
_TITLES = ("run", "cost", "gap", "first flow, s", "total, s", "peak MB")


@dataclass(frozen=True)
class Run:
    """Without a flow, the cost and the time to the first flow are infinite."""

    cost: float
    gap: float | None
    reading_seconds: float
    first_seconds: float
    seconds: float
    megabytes: float

    def cells(self) -> list[str]:
        found = [f"{self.cost:,.0f}", percent(self.gap, 2), f"{self.first_seconds:.2f}"]
        return [*(found if math.isfinite(self.cost) else [MISSING] * 3), f"{self.seconds:.1f}", f"{self.megabytes:.0f}"]


def _solve(path: Path, method: str, time_limit: float, threads: int) -> Run:
    clock = Budget(time_limit)
    network = fcnf.read(path)
    reading = clock.elapsed
    solution = fcnf.solve(network, method, time_limit=clock.seconds_left, threads=threads)
    seconds, megabytes = clock.elapsed, peak_megabytes()
    if solution.flow is None or solution.objective is None:
        return Run(math.inf, None, reading, math.inf, seconds, megabytes)
    if not network.is_feasible(solution.flow):
        raise SystemExit(f"{method} returned a flow that does not fit {path}")
    first = next(step.seconds for step in solution.history if step.objective is not None)
    return Run(network.cost(solution.flow), solution.gap, reading, reading + first, seconds, megabytes)


def _cold_solve(path: Path) -> float:
    from cold_solve import cold_solve_seconds  # OR-Tools would count towards the memory of every run

    return cold_solve_seconds(fcnf.read(path), repeats=3)


def _generate(path: Path, generator: Callable[..., Network], *sizes: int) -> None:
    fcnf.write(generator(*sizes, seed=1), path)


def solve(path: Path, method: str, time_limit: float, threads: int) -> Run:
    run = in_fresh_process(_solve, path, method, time_limit, threads)
    note(f"{method} on {path.name} for {time_limit:.1f} s: {', '.join(run.cells())}")
    return run


def generated(scratch: Path, generator: Callable[..., Network], *sizes: int) -> Path:
    path = scratch / f"{generator.__name__}_{sizes[-1]}.fcnf"
    in_fresh_process(_generate, path, generator, *sizes)
    return path


def yardstick(arguments: argparse.Namespace, scratch: Path) -> None:
    """The methods on one network of a million arcs."""
    path = arguments.file or generated(scratch, generators.geometric, arguments.arcs // ARCS_PER_NODE, arguments.arcs)
    cold, limit = in_fresh_process(_cold_solve, path), arguments.time_limit
    limits = {"adssp": 10 * limit, "irls": max(limit, 60 * cold), "l1": limit, "l3": limit}
    runs = {method: solve(path, method, limits[method], arguments.threads) for method in arguments.methods}
    early, late = (solve(path, "auto", seconds, arguments.threads) for seconds in (2 * cold, limit))
    print(f"{path.name}: one cold OR-Tools solve takes {cold:.2f} s.\n")
    named = runs | {"auto, 2 cold solves": early, f"auto, {limit:g} s": late}
    print_table(_TITLES, [[name, *run.cells()] for name, run in named.items()])

    checks = [("auto's peak memory", f"{late.megabytes:.0f} MB", "≤ 600 MB", late.megabytes <= 600)]
    checks.append(gap_check(f"auto's gap in {limit:g} s", late, 0.04))
    if reference := arguments.reference or ("adssp" in runs and runs["adssp"].cost):
        soon, last = (run.cost / reference - 1 for run in (early, late))
        checks.append((f"auto in 2 cold solves, against {reference:,.0f}", percent(soon, 2), "< 0", soon < 0))
        checks.append((f"auto in {limit:g} s, against {reference:,.0f}", percent(last, 2), "≤ -1.5%", last <= -0.015))
    for method, run in runs.items():
        found = math.isfinite(run.cost)
        if method == "irls":
            checks.append(
                ("one IRLS run", f"{run.seconds / cold:.1f} cold solves", "≤ 30", found and run.seconds <= 30 * cold)
            )
        elif method != "adssp":
            in_time = found and run.seconds <= limit + _OVERRUN_SECONDS
            checks.append((f"a flow from {method}", f"{run.seconds:.1f} s", f"{limit:g} s, and 1 s to stop", in_time))
    print_checks(checks)


def growth(arguments: argparse.Namespace, scratch: Path) -> None:
    """`auto` on geometric networks of growing size."""
    runs = {}
    for arcs in sorted(arguments.arcs):
        path = generated(scratch, generators.geometric, arcs // ARCS_PER_NODE, arcs)
        runs[arcs] = solve(path, "auto", arguments.seconds_per_million * arcs / 1e6, arguments.threads)
        path.unlink()
    print_table(_TITLES, [[f"{arcs:,} arcs", *run.cells()] for arcs, run in runs.items()])
    if {10**6, 10**7} <= set(runs):
        megabytes, ratio = runs[10**7].megabytes, runs[10**7].first_seconds / runs[10**6].first_seconds
        memory = ("peak memory at ten million arcs", f"{megabytes:.0f} MB", "≤ 5000 MB", megabytes <= 5000)
        print_checks([memory, ("first flow, ten million against one", f"{ratio:.1f} times", "≤ 20", ratio <= 20)])
    if arguments.plot:
        plot(runs, arguments.plot)


def roads(arguments: argparse.Namespace, scratch: Path) -> None:
    """`auto` beside the slope-scaling baselines on a sparse, wide network."""
    path = generated(scratch, generators.road_grid, arguments.nodes)
    runs = {method: solve(path, method, arguments.time_limit, arguments.threads) for method in ("mcf", "adssp", "auto")}
    print(f"A road grid of {arguments.nodes:,} nodes, with {arguments.time_limit:g} s for each run.\n")
    print_table(_TITLES, [[method, *run.cells()] for method, run in runs.items()])
    print_checks(street_checks(runs["auto"], most_gap=0.1))


def town(arguments: argparse.Namespace, scratch: Path) -> None:
    """`auto` on a town of a million arcs, and on a tenth of it in a tenth of the time."""
    runs = {}
    for part in (10, 1):
        path = generated(scratch, generators.town, arguments.houses // part)
        runs[arguments.houses // part] = solve(path, "auto", arguments.time_limit / part, arguments.threads)
    print_table(_TITLES, [[f"{houses:,} houses", *run.cells()] for houses, run in runs.items()])
    whole = runs[arguments.houses]
    memory = ("peak memory", f"{whole.megabytes:.0f} MB", "≤ 1000 MB", whole.megabytes <= 1000)
    print_checks([*street_checks(whole, most_gap=0.01), memory])


def street_checks(run: Run, most_gap: float) -> list[tuple[str, str, str, bool]]:
    first = run.first_seconds - run.reading_seconds
    return [
        ("first flow, after reading", f"{first:.2f} s", "≤ 3 s", first <= 3),
        gap_check("gap", run, most_gap),
    ]


def gap_check(title: str, run: Run, most: float) -> tuple[str, str, str, bool]:
    return title, percent(run.gap, 2), f"≤ {most:.0%}", run.gap is not None and run.gap <= most


def print_checks(checks: list[tuple[str, str, str, bool]]) -> None:
    print_table(("", "measured", "target"), [(*cells, f"{target}: {verdict(met)}") for *cells, target, met in checks])


def plot(runs: dict[int, Run], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.2), layout="constrained")
    series = {"seconds to the first flow": "first_seconds", "peak memory, MB": "megabytes"}
    for axes, (label, field) in zip(figure.subplots(1, 2), series.items(), strict=True):
        axes.loglog(list(runs), [getattr(run, field) for run in runs.values()], marker="o")
        axes.set(xlabel=f"arcs, {ARCS_PER_NODE} to a node", ylabel=label)
        axes.grid(which="both", alpha=0.25)
    figure.savefig(path, dpi=150)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands, options = parser.add_subparsers(required=True), {}
    for command in (yardstick, growth, roads, town):
        subparser = commands.add_parser(command.__name__, help=command.__doc__)
        subparser.set_defaults(command=command)
        subparser.add_argument("--threads", type=int, default=2, metavar="N", help="for each run (2)")
        options[command] = subparser.add_argument
    for command, seconds in ((yardstick, 60.0), (roads, 25.0), (town, 30.0)):
        options[command]("--time-limit", type=float, default=seconds, metavar="SECONDS", help="(%(default)s)")
    others = ["adssp", "irls", "l1", "l3"]
    options[yardstick]("file", type=Path, nargs="?", help="a .fcnf file; by default a geometric network is generated")
    options[yardstick]("--arcs", type=int, default=10**6, help="of the generated network (%(default)s)")
    options[yardstick]("--reference", type=float, metavar="COST", help="the cost to beat; by default adssp's")
    options[yardstick]("--methods", nargs="*", choices=others, default=others, help="to run besides auto")
    options[growth]("--arcs", type=int, nargs="+", default=[10**5, 3 * 10**5, 10**6, 3 * 10**6, 10**7])
    options[growth]("--seconds-per-million", type=float, default=20.0, metavar="S", help="of arcs: the time limit (20)")
    options[growth]("--plot", type=Path, metavar="PATH", help="draw time and memory against size")
    options[roads]("--nodes", type=int, default=250_000)
    options[town]("--houses", type=int, default=290_000)
    arguments = parser.parse_args()
    with TemporaryDirectory() as scratch:
        arguments.command(arguments, Path(scratch))
    print_machine()


if __name__ == "__main__":
    main()
