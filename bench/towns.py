"""How soon a whole town gets its first plan, and in how much memory. The clock starts before Python does."""

import argparse
import math
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from isolation import in_fresh_process, peak_megabytes
from report import percent, print_machine, print_table, verdict

_TITLES = ("town", "cost", "gap", "first plan, s", "total, s", "peak MB", "target")


@dataclass(frozen=True)
class Case:
    name: str
    tables: tuple[Path, Path, Path]
    """The arcs, the nodes and the sizes."""
    time_limit: float
    most_seconds: float
    most_megabytes: float


def _solve(case: Case, threads: int, began: float) -> list[str]:
    import fcnf  # here, so that it counts

    first = math.inf

    def note_first(progress: fcnf.Progress, flow: object) -> None:
        nonlocal first
        if flow is not None:
            first = min(first, time.time() - began)

    arcs, nodes, sizes = case.tables
    model = fcnf.read(arcs, nodes, sizes=sizes)
    left = max(case.time_limit - (time.time() - began), 0.0)
    solution = fcnf.solve(model, time_limit=left, threads=threads, spare_supply=True, callback=note_first)
    seconds, megabytes = time.time() - began, peak_megabytes()
    is_met = first <= case.most_seconds and megabytes <= case.most_megabytes
    figures = f"{solution.objective or math.inf:,.0f}", percent(solution.gap, 1), f"{first:.1f}", f"{seconds:.1f}"
    target = f"{case.most_seconds:g} s and {case.most_megabytes:g} MB: {verdict(is_met)}"
    return [case.name, *figures, f"{megabytes:.0f}", target]


def _generate(path: Path, houses: int, plants: int, optional: bool) -> tuple[Path, Path, Path]:
    import fcnf
    from fcnf.generators import heat_town

    town = heat_town(houses, seed=1, plants=plants, optional=optional)
    town.spare_supply = False  # CSV cannot record it
    fcnf.write(town, path)
    return path, path.with_name(f"{path.stem}_nodes.csv"), path.with_suffix(".sizes.csv")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--study", type=Path, nargs=3, metavar=("ARCS", "NODES", "SIZES"), help="a real town's tables")
    parser.add_argument("--houses", type=int, default=290_000, help="of the generated towns (%(default)s)")
    parser.add_argument("--time-limit", type=float, default=60.0, help="for the generated towns (%(default)s)")
    parser.add_argument("--threads", type=int, default=2, metavar="N", help="for each run (2)")
    arguments = parser.parse_args()
    with TemporaryDirectory() as scratch:
        cases = [Case(arguments.study[0].parent.name, tuple(arguments.study), 10, 2, 500)] if arguments.study else []
        for name, plants, optional in (("one plant", 1, False), ("fifty plants, optional houses", 50, True)):
            tables = in_fresh_process(_generate, Path(scratch) / f"{plants}.csv", arguments.houses, plants, optional)
            cases.append(Case(f"{arguments.houses:,} houses, {name}", tables, arguments.time_limit, 15, 2000))
        rows = [in_fresh_process(_solve, case, arguments.threads, time.time()) for case in cases]
    print_table(_TITLES, rows)
    print_machine()


if __name__ == "__main__":
    main()
