"""What `auto` and HiGHS reach on a generated supply chain, how soon, and in how much memory."""

import argparse
import math
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from isolation import in_fresh_process, peak_megabytes
from report import percent, print_machine, print_table, verdict

_TITLES = ("solver", "cost", "bound", "gap", "first plan, s", "total, s", "peak MB", "target")
_SHAPE = {"plants": 20, "depots": 100, "customers": 2000, "products": 20, "reach": 20, "seed": 0}
_MOST_SECONDS, _MOST_GAP, _MOST_MEGABYTES = 5, 0.02, 2000


@dataclass
class Run:
    """Its clock starts when it is made, which is after the model is read."""

    began: float
    first_plan: float = math.inf

    def note_plan(self) -> None:
        self.first_plan = min(self.first_plan, time.perf_counter() - self.began)

    def row(self, solver: str, cost: float, bound: float) -> list[str]:
        seconds, megabytes = time.perf_counter() - self.began, peak_megabytes()
        gap = min(1 - bound / cost, 1.0) if math.isfinite(cost) else 1.0
        is_met = self.first_plan <= _MOST_SECONDS and gap <= _MOST_GAP and megabytes <= _MOST_MEGABYTES
        figures = f"{cost:,.0f}", f"{bound:,.0f}", percent(gap, 2), f"{self.first_plan:.1f}", f"{seconds:.1f}"
        target = f"{_MOST_SECONDS} s, {_MOST_GAP:.0%} and {_MOST_MEGABYTES} MB: {verdict(is_met)}"
        return [solver, *figures, f"{megabytes:.0f}", target]


def _auto(shape: dict[str, int], seconds: float, threads: int) -> list[str]:
    import fcnf
    from fcnf.generators import supply_chain

    model = supply_chain(**shape)
    run = Run(time.perf_counter())

    def note(progress: fcnf.Progress, flow: object) -> None:
        if flow is not None:
            run.note_plan()

    solution = fcnf.solve(model, time_limit=seconds, threads=threads, callback=note)
    return run.row("fcnf", solution.objective or math.inf, solution.lower_bound or 0.0)


def _export(shape: dict[str, int], path: Path) -> None:
    import fcnf
    from fcnf.generators import supply_chain

    fcnf.write(supply_chain(**shape), path)


def _highs(path: Path, seconds: float, threads: int) -> list[str]:
    """On the program that fcnf exports. Its cost is its own word, and is not checked."""
    import highspy

    solver = highspy.Highs()
    for option, value in {"output_flag": False, "time_limit": seconds, "threads": threads}.items():
        solver.setOptionValue(option, value)
    solver.readModel(str(path))
    run = Run(time.perf_counter())
    solver.cbMipImprovingSolution.subscribe(lambda _: run.note_plan())
    solver.run()
    info = solver.getInfo()
    cost = info.objective_function_value if solver.getSolution().value_valid else math.inf
    return run.row("HiGHS", cost, max(info.mip_dual_bound, 0.0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in _SHAPE.items():
        parser.add_argument(f"--{name}", type=int, default=default, metavar="N", help="of the generator (%(default)s)")
    parser.add_argument("--time-limit", type=float, default=60.0, help="for each run (%(default)s)")
    parser.add_argument("--threads", type=int, default=2, metavar="N", help="for each run (2)")
    arguments = parser.parse_args()
    shape, limits = {name: vars(arguments)[name] for name in _SHAPE}, (arguments.time_limit, arguments.threads)
    rows = [in_fresh_process(_auto, shape, *limits)]
    with TemporaryDirectory() as scratch:
        in_fresh_process(_export, shape, path := Path(scratch) / "chain.mps")
        rows.append(in_fresh_process(_highs, path, *limits))
    print_table(_TITLES, rows)
    print_machine()


if __name__ == "__main__":
    main()
