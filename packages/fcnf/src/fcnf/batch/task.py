"""One scenario's run, as it is sent to a worker."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace

import numpy as np

from fcnf.columns import Columns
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
        tables = [_columns(table, model) for table in (model.nodes, model.arcs)]
        _feed(digest.update, [*tables, model.spare_supply, _variables(model), self.settings])
        for name in model.side_tables:
            _feed(digest.update, {name: getattr(model, name)})
        if self.start is not None:
            _feed(digest.update, replace(self.start, source=""))
        return digest.hexdigest()

    def run(self, budget: Budget, threads: int) -> Solution:
        """Solves on an unlimited budget that has just begun. The model is left out, since the sender has it."""
        settings = replace(self.settings, threads=threads)
        limits = settings.budget()
        budget.time_limit, budget.work_limit = max(limits.time_limit - self.reading_seconds, 0), limits.work_limit
        solution = solve_within(budget, self.model, settings, self.start)
        return replace(solution, model=Model(), seconds=solution.seconds + self.reading_seconds)


def _variables(model: Model) -> dict[str, object] | None:
    """The fields of the first release, so that its batches still resume. The network shows what the others say."""
    kept = ("names", "forward", "backward", "opened_by", "constant")
    return None if model.variables is None else {name: getattr(model.variables, name) for name in kept}


def _columns(table: Columns, model: Model) -> dict[str, object]:
    """What a release lacked counts only where it is used, and comes last, so that its batches still resume."""
    specs, own = table.specs(), vars(table)
    keys = [name for name in ("name", "tail", "head") if name in own]
    usual = [name for name, spec in specs.items() if not spec.optional]
    used = [name for name, spec in specs.items() if spec.optional and table.uses(name) and model.heeds(spec)]
    return {name: own[name] for name in (*keys, *usual, "other", *used)}


def _feed(update: Callable[[bytes], None], value: object) -> None:
    if isinstance(value, np.ndarray):
        update(f"{value.dtype}{value.shape}".encode())
        update(value.tobytes())
    elif is_dataclass(value):
        parts = {field.name: getattr(value, field.name) for field in fields(value)}
        if parts.get("presolve") == "auto":  # the first release lacked it
            del parts["presolve"]
        parts.pop("choices", None)  # of a start; the first release did not read them
        if parts.get("cases", True) is None:  # nor these
            del parts["cases"]
        _feed(update, parts)
    elif isinstance(value, Mapping | list | tuple):
        update(f"[{len(value)}".encode())
        for item in value.items() if isinstance(value, Mapping) else value:
            _feed(update, item)
    elif isinstance(value, float) and value.is_integer():  # a limit of 10.0 is the same as one of 10
        _feed(update, int(value))
    else:
        update(f"{value!a},".encode())
