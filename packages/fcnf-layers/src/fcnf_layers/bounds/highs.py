"""One run of HiGHS on a model, within a budget."""

import math
import queue
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fcnf_core import Budget, Floats
from fcnf_layers.bounds.model import Model

_POLL_SECONDS = 0.02
_PATIENCE_SECONDS = 0.25
# Work for each entry of the matrix: to start, for each check at the root, and for each check in the tree.
_START_WORK, _ROOT_WORK, _TREE_WORK = 1e-5, 1e-5, 1.2e-6

_SETTINGS: dict[str, bool | int | float] = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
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
    """Holds for the model's solutions that cost at most the cutoff."""
    finished: bool = False
    solution: Floats | None = None


def run_highs(model: Model, cutoff: float, budget: Budget, seed: int, watch: Callable[[Outcome], bool]) -> Outcome:
    """Looks for solutions within the cutoff. `watch` sees the progress, on this thread, and returns True to stop.

    HiGHS runs on a new thread. That gives it a scheduler of its own, whatever else in the process uses HiGHS, and
    leaves this thread free to notice a stop request while HiGHS is deaf to callbacks.
    """
    run = _Run(model, cutoff, budget, seed)
    thread = threading.Thread(target=run.solve, name="fcnf-highs")
    thread.start()
    try:
        while thread.is_alive():
            thread.join(_POLL_SECONDS)
            if any([watch(news) for news in run.news()]) or budget.stopped or not budget.seconds_left:
                break
    finally:
        run.interrupt()
        thread.join(_PATIENCE_SECONDS)
    for news in run.news():
        watch(news)
    budget.charge(run.work)
    return run.outcome


class _Run:
    def __init__(self, model: Model, cutoff: float, budget: Budget, seed: int) -> None:
        import highspy

        self.outcome = Outcome(-math.inf)
        self._size = model.size
        self.work = 2e-3 + _START_WORK * self._size
        self._work_limit = budget.work_left
        self._solutions: queue.SimpleQueue[Floats] = queue.SimpleQueue()
        self._interrupted = False
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        limits = {"objective_bound": cutoff, "time_limit": budget.seconds_left, "random_seed": seed % 2**31}
        for name, value in (_SETTINGS | limits).items():
            self._highs.setOptionValue(name, value)
        self._load(model)

    def _load(self, model: Model) -> None:
        starts, rows, values = model.by_column()
        lower, whole = np.zeros(len(model.cost)), np.zeros(len(model.cost), dtype=np.int32)
        lower[model.opening], whole[model.opening] = model.lower, 1
        shape = len(model.cost), len(model.row_lower), len(values)
        by_column, minimise, offset = 1, 1, 0.0
        bounds = lower, model.upper, model.row_lower, model.row_upper
        self._highs.passModel(*shape, by_column, minimise, offset, model.cost, *bounds, starts, rows, values, whole)

    def solve(self) -> None:
        highs = self._highs
        highs.cbMipInterrupt.subscribe(self._check)
        highs.cbMipImprovingSolution.subscribe(lambda event: self._solutions.put(np.array(event.data_out.mip_solution)))
        highs.run()
        highs.clearCallbacks()
        status = highs.getModelStatus().name
        if status == "kOptimal":
            self.outcome = Outcome(
                highs.getInfo().objective_function_value, True, np.array(highs.getSolution().col_value)
            )
        elif status in ("kInfeasible", "kObjectiveBound"):
            self.outcome = Outcome(math.inf, True)

    def news(self) -> list[Outcome]:
        found = [self._solutions.get() for _ in range(self._solutions.qsize())]
        return [*(Outcome(-math.inf, solution=solution) for solution in found), Outcome(self.outcome.bound)]

    def interrupt(self) -> None:
        self._interrupted = True
        self._highs.setOptionValue("time_limit", 0.0)  # presolve watches this, and makes no callbacks

    def _check(self, event: Any) -> None:
        """HiGHS checks in at the same points of every run, so counting the calls measures work repeatably."""
        if not self._interrupted:
            self.work += self._size * (_TREE_WORK if event.data_out.mip_node_count else _ROOT_WORK)
            if self.outcome.bound < (bound := event.data_out.mip_dual_bound) < math.inf:
                self.outcome = Outcome(bound)
        if self._interrupted or self.work >= self._work_limit:
            self._interrupted = True
            event.interrupt()
