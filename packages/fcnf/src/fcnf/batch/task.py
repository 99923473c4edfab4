"""One scenario's run, as it is sent to a worker."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np

from fcnf.model import Model
from fcnf.plans.given_flow import GivenFlow
from fcnf.solution import Solution
from fcnf.solving import solve_within
from fcnf.solving.settings import Settings
from fcnf_core import Budget


@dataclass(frozen=True, eq=False)
class Task:
    model: Model
    settings: Settings
    start: GivenFlow | None
    reading_seconds: float
    """The time limit covers reading, which was done before the task was sent."""

    def fingerprint(self) -> str:
        """The same for the same data and options, whatever file they came from."""
        digest, model = hashlib.sha256(), self.model
        _feed(digest.update, [model.nodes, model.arcs, model.spare_supply, model.variables, self.settings])
        if self.start is not None:
            _feed(digest.update, replace(self.start, source=""))
        return digest.hexdigest()


def run_task(budget: Budget, task: Task, threads: int) -> Solution:
    """Solves on an unlimited budget that has just begun. The model is left out, since the sender has it."""
    settings = replace(task.settings, threads=threads)
    limits = settings.budget()
    budget.time_limit, budget.work_limit = max(limits.time_limit - task.reading_seconds, 0), limits.work_limit
    solution = solve_within(budget, task.model, settings, task.start)
    return replace(solution, model=Model(), seconds=solution.seconds + task.reading_seconds)


def _fields(value: Any) -> list[tuple[str, Any]]:
    return [(field.name, getattr(value, field.name)) for field in fields(value)]


def _is_unused(name: str, column: Any) -> bool:
    """What the first release lacked counts only where it is used, so that its batches still resume."""
    if name == "directions":  # it only says where `two_way` came from
        return True
    if name == "presolve":
        return bool(column == "auto")
    return (name == "option_of" and column is None) or (name == "skip_cost" and bool(np.isinf(column).all()))


def _feed(update: Callable[[bytes], None], value: object) -> None:
    if isinstance(value, np.ndarray):
        update(f"{value.dtype}{value.shape}".encode())
        update(value.tobytes())
    elif is_dataclass(value):
        _feed(update, {name: column for name, column in _fields(value) if not _is_unused(name, column)})
    elif isinstance(value, Mapping | list | tuple):
        update(f"[{len(value)}".encode())
        for item in value.items() if isinstance(value, Mapping) else value:
            _feed(update, item)
    elif isinstance(value, float) and value.is_integer():  # a limit of 10.0 is the same as one of 10
        _feed(update, int(value))
    else:
        update(f"{value!a},".encode())
