"""One run of HiGHS on a model, within a budget."""

import math
import queue
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np

from fcnf_core import Budget, Floats
from fcnf_layers.bounds.mip.program import Program, Term

_POLL_SECONDS = 0.02
_PATIENCE_SECONDS = 0.25
_START_WORK, _ROOT_CHECK_WORK, _TREE_CHECK_WORK = 1e-5, 1e-5, 1e-6  # for each entry of the matrix
_MOST_ROOT_CHECKS = 60  # later ones come from strong branching, and are as cheap as those in the tree
_PIVOT_WORK = 5e-9
_LOADING_WORK, _SPARSE_PIVOT_WORK = 1e-6, 2e-9  # for each entry of the matrix
_MOST_PIVOTS = 3_000  # so that one solve is far shorter than a second

_SETTINGS: dict[str, bool | int | float] = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    "mip_find_analytic_centre": False,  # slow, and cannot be interrupted
    # The search beside it finds flows far faster than these heuristics do.
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


@dataclass(frozen=True, eq=False)
class Outcome:
    bound: float
    """The bound holds for the model's solutions that cost at most the cutoff."""
    finished: bool = False
    solution: Floats | None = None


Allowance = Callable[[float], float]
"""An allowance takes the bound that a run has reached, and says how much it may use, in the unit of `Budget.left`."""


def run_highs(
    model: Program,
    cutoff: float,
    budget: Budget,
    seed: int,
    watch: Callable[[Outcome], bool],
    allowance: Allowance | None,
) -> Outcome:
    """Looks for solutions within the cutoff. `watch` sees the progress, on this thread, and returns True to stop.

    HiGHS runs on a new thread. That gives it a scheduler of its own, whatever else in the process uses HiGHS, and
    leaves this thread free to notice a stop request while HiGHS is deaf to callbacks.
    """
    run = _HighsRun(model, cutoff, budget.share(), seed, allowance)
    thread = threading.Thread(target=run.solve, name="fcnf-highs")
    try:
        thread.start()
    except RuntimeError:  # the system has no room for another thread
        return run.outcome
    try:
        while thread.is_alive():
            thread.join(_POLL_SECONDS)
            if any(map(watch, run.news())) or budget.stopped or not budget.seconds_left:
                break
    finally:
        run.interrupt()
        thread.join(_PATIENCE_SECONDS)
    for news in run.news():
        watch(news)
    budget.charge(run.budget.work)
    return run.outcome


class LinearSolver(AbstractContextManager["LinearSolver"]):
    """Solves a small model's linear relaxation again and again, as cuts of the form `terms >= 1` come and go."""

    def __init__(self, model: Program) -> None:
        settings = {"presolve": "off", "simplex_iteration_limit": _MOST_PIVOTS}
        self._highs = _loaded(model, model.cost, settings, integral=False)
        self._first_cut = len(model.row_lower)
        self._thread = ThreadPoolExecutor(1)

    def __exit__(self, *details: object) -> None:
        self._thread.shutdown()

    def solve(self, budget: Budget) -> Floats | None:
        highs = self._highs
        try:
            solving = self._thread.submit(highs.run)
        except RuntimeError:  # the system has no room for another thread
            return None
        solving.result()
        budget.charge(1e-3 + _PIVOT_WORK * highs.getNumNz() * (30 + highs.getInfo().simplex_iteration_count))
        return np.array(highs.getSolution().col_value) if highs.getModelStatus().name == "kOptimal" else None

    def replace_slack_cuts(self, count: int, term: Term) -> None:
        """After a solve, drops the cuts that are far from binding, and adds these, whose entries are in row order."""
        slack = np.flatnonzero(np.array(self._highs.getSolution().row_value)[self._first_cut :] > 1.1)
        self._highs.deleteRows(len(slack), (self._first_cut + slack).astype(np.int32))
        rows, columns, values = map(np.asarray, term)
        starts = np.searchsorted(rows, np.arange(count)).astype(np.int32)
        self._highs.addRows(count, np.ones(count), np.full(count, np.inf), len(rows), starts, columns, values)

    def cuts(self) -> tuple[int, Term]:
        rows = np.arange(self._first_cut, self._highs.getNumRow(), dtype=np.int32)
        if not len(rows):
            return 0, (rows, rows, 0.0)
        _, starts, columns, values = self._highs.getRowsEntries(len(rows), rows)
        return len(rows), (np.repeat(np.arange(len(rows)), np.diff(starts, append=len(columns))), columns, values)


def solve_linear(model: Program, budget: Budget) -> tuple[Floats, Floats] | None:
    """The values of the columns and the prices of the rows, or None if no optimum is found within the budget."""
    work_per_pivot = _SPARSE_PIVOT_WORK * model.size
    pivots = int(min(budget.work_left / work_per_pivot, 1e9))
    settings = {"time_limit": budget.seconds_left, "simplex_iteration_limit": pivots, **model.settings}
    highs = _loaded(model, model.cost, settings, integral=False)
    with ThreadPoolExecutor(1) as thread:
        try:
            solving = thread.submit(highs.run)
            while not (wait([solving], _POLL_SECONDS).done or budget.stopped):
                pass
        except RuntimeError:  # the system has no room for another thread
            return None
        finally:
            highs.setOptionValue("time_limit", 0.0)
    budget.charge(1e-3 + _LOADING_WORK * model.size + work_per_pivot * highs.getInfo().simplex_iteration_count)
    if highs.getModelStatus().name != "kOptimal":
        return None
    solution = highs.getSolution()
    return np.array(solution.col_value), np.array(solution.row_dual)


def _loaded(model: Program, cost: Floats, settings: Mapping[str, object], *, integral: bool) -> Any:
    import highspy

    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in {**_SETTINGS, "mip_feasibility_tolerance": model.tolerance, **settings}.items():
        highs.setOptionValue(name, value)
    starts, rows, values = model.by_column()
    lower, whole = np.zeros(len(model.cost)), np.zeros(len(model.cost), dtype=np.int32)
    lower[model.opening], whole[model.opening] = model.lower, integral
    shape = len(model.cost), len(model.row_lower), len(values)
    by_column, minimise, offset = 1, 1, 0.0
    bounds = lower, model.upper, model.row_lower, model.row_upper
    highs.passModel(*shape, by_column, minimise, offset, cost, *bounds, starts, rows, values, whole)
    return highs


class _HighsRun:
    def __init__(self, model: Program, cutoff: float, budget: Budget, seed: int, allowance: Allowance | None) -> None:
        self.outcome = Outcome(-math.inf)
        self.budget, self._allowance = budget, allowance
        budget.charge(2e-3 + _START_WORK * model.size)
        self._root_work, self._tree_work = _ROOT_CHECK_WORK * model.size, _TREE_CHECK_WORK * model.size
        self._cost_unit, cost = model.objective(cutoff)
        self._solutions: queue.SimpleQueue[Floats] = queue.SimpleQueue()
        self._interrupted, self._checks = False, 0
        self._is_linear = not len(model.opening)  # HiGHS then leaves its bound for mixed-integer programs at 0
        self._cutoff = cutoff  # HiGHS ignores its `objective_bound` in a MIP, and prunes only by solutions
        settings = {"time_limit": budget.seconds_left, "random_seed": seed % 2**31, **model.settings}
        self._highs = _loaded(model, cost, settings, integral=True)
        if model.start is not None:
            self._highs.setSolution(len(model.opening), model.opening.astype(np.int32), model.start)

    def solve(self) -> None:
        highs = self._highs
        highs.cbMipInterrupt.subscribe(self._check)
        highs.cbMipImprovingSolution.subscribe(lambda event: self._solutions.put(np.array(event.data_out.mip_solution)))
        highs.run()
        highs.clearCallbacks()
        status = highs.getModelStatus().name
        if status == "kOptimal":
            info = highs.getInfo()
            least = self._cost_unit * (info.objective_function_value if self._is_linear else info.mip_dual_bound)
            self.outcome = Outcome(least, True, np.array(highs.getSolution().col_value))
        elif status == "kInfeasible" or self.outcome.bound > self._cutoff:
            self.outcome = Outcome(math.inf, True)

    def news(self) -> Iterator[Outcome]:
        while not self._solutions.empty():
            yield Outcome(-math.inf, solution=self._solutions.get())
        yield Outcome(self.outcome.bound)

    def interrupt(self) -> None:
        self._interrupted = True
        self._highs.setOptionValue("time_limit", 0.0)  # presolve watches this, and makes no callbacks

    def _check(self, event: Any) -> None:
        """HiGHS checks in at the same points of every run, so counting the calls measures work repeatably."""
        if not self._interrupted:
            self._checks += 1
            cutting = self._checks <= _MOST_ROOT_CHECKS and not event.data_out.mip_node_count
            self.budget.charge(self._root_work if cutting else self._tree_work)
            if self.outcome.bound < (bound := self._cost_unit * event.data_out.mip_dual_bound) < math.inf:
                self.outcome = Outcome(bound)
        if self._interrupted or self.outcome.bound > self._cutoff or self._is_spent():
            self._interrupted = True
            event.interrupt()

    def _is_spent(self) -> bool:
        budget = self.budget
        used = budget.work if budget.repeatable else budget.elapsed
        return not budget.work_left or (self._allowance is not None and used > self._allowance(self.outcome.bound))
