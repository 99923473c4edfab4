"""Solving many networks: each is read when a worker is free for it, and written as soon as it is solved."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fcnf.batch.display import showing_progress
from fcnf.batch.folder import Folder
from fcnf.batch.outcomes import Batch, Outcome
from fcnf.batch.scenarios import Scenario, Sources, scenarios_of
from fcnf.batch.task import Task
from fcnf.batch.workers import Pending, Workers, workers_for
from fcnf.errors import InputError
from fcnf.formats import read
from fcnf.formats.files import PathLike
from fcnf.model import Problem, as_model
from fcnf.plans.given_flow import GivenFlow
from fcnf.solution import Solution
from fcnf.solving import FlowLike, given_flow
from fcnf.solving.interrupt import stop_on_interrupt
from fcnf.solving.settings import Settings
from fcnf_core import Budget

if TYPE_CHECKING:
    from distributed import Client

POLL_SECONDS = 0.005


def solve_many(
    problems: Sources,
    method: str = "auto",
    *,
    output: PathLike | None = None,
    client: "Client | str | None" = None,
    start: FlowLike | None = None,
    progress: bool = True,
    **settings: Any,
) -> Batch:
    """Solves a list of networks and files, or a mapping from names to them, side by side.

    They run on this machine's cores, or on the Dask cluster that `client` is, or is the address of. The other keywords
    are those of `solve`, and hold for each scenario; `threads` defaults to one. A scenario that fails does not stop
    the rest. With an `output` folder, each solution is written there when it is ready, with a summary at the end, and
    a later call skips what is already solved. Ctrl-C returns what is finished.
    """
    solutions: dict[str, Solution] = {}
    given, folder = None if start is None else given_flow(start), None if output is None else Path(output)
    plan = Plan(Settings(method, **settings), given, folder, client, progress)
    return Batch(solutions, plan.run(problems, solutions.__setitem__).summary)


@dataclass(frozen=True)
class Plan:
    settings: Settings
    start: GivenFlow | None
    output: Path | None
    cluster: "Client | str | None"
    progress: bool
    read: Callable[..., Problem] = read

    def run(self, problems: Sources, take: Callable[[str, Solution], None]) -> Batch:
        """Hands each solution to `take`, and keeps only the summary."""
        scenarios, stop = scenarios_of(problems), Budget()
        rows = {scenario.name: Outcome(scenario.name).row() for scenario in scenarios}
        with ExitStack() as stack:
            workers = stack.enter_context(workers_for(self.cluster, self.settings, len(scenarios)))
            folder = None if self.output is None else Folder(self.output, scenarios)
            show = stack.enter_context(showing_progress(len(scenarios))) if self.progress else None
            stack.enter_context(stop_on_interrupt(stop))
            for outcome in _Run(self, folder, workers).outcomes(scenarios, stop):
                rows[outcome.name] = outcome.row()
                if outcome.solution is not None:
                    take(outcome.name, outcome.solution)
                if show is not None:
                    show(rows[outcome.name])
        if folder is not None:
            folder.summarise(list(rows.values()))
        return Batch({}, list(rows.values()))


class _Run:
    def __init__(self, plan: Plan, folder: Folder | None, workers: Workers) -> None:
        self._plan, self._folder, self._workers = plan, folder, workers
        self._out: dict[str, tuple[Task, Pending[Solution]]] = {}

    def outcomes(self, scenarios: Sequence[Scenario], stop: Budget) -> Iterator[Outcome]:
        """In the order in which they are ready."""
        waiting = deque(scenarios)
        while waiting or self._out:
            for name in [name for name, (_, pending) in self._out.items() if pending.done()]:
                yield self._finish(name, *self._out.pop(name))
            if stop.stopped:
                return
            if not waiting or len(self._out) >= self._workers.room:
                time.sleep(POLL_SECONDS)
            elif (outcome := self._begin(waiting.popleft())) is not None:
                yield outcome

    def _begin(self, scenario: Scenario) -> Outcome | None:
        """Sends the scenario to a worker, unless its outcome is known without one."""
        try:
            plan, reading = self._plan, Budget()
            model = as_model(scenario.load(plan.read), plan.settings.spare_supply)
            task = Task(model, plan.settings, plan.start, reading.elapsed)
            if self._folder is not None and (earlier := self._folder.earlier(scenario.name, task)) is not None:
                return Outcome(scenario.name, earlier, resumed=True)
            self._out[scenario.name] = task, self._workers.submit(task)
        except Exception as error:
            return Outcome(scenario.name, error=cause_of(error))
        return None

    def _finish(self, name: str, task: Task, pending: Pending[Solution]) -> Outcome:
        solution = None
        try:
            solution = replace(pending.result(), model=task.model)
            if self._folder is not None:
                self._folder.keep(name, task, solution)
        except Exception as error:
            return Outcome(name, solution, cause_of(error))
        return Outcome(name, solution)


def cause_of(error: Exception) -> str:
    """Says why a task gave no result."""
    if isinstance(error, BrokenExecutor):
        return "the process that was solving it died, perhaps for lack of memory"
    if isinstance(error, CancelledError):
        return "the scheduler was lost, or cancelled it"
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
