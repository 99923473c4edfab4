"""The output folder of a batch: a solution for each scenario, the summary, and what is needed to resume."""

import hashlib
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import orjson

from fcnf.batch.outcomes import COLUMNS, Row
from fcnf.batch.scenarios import Scenario
from fcnf.batch.task import Task
from fcnf.errors import InputError
from fcnf.formats import read_flow, write
from fcnf.formats.files import replacing, require_writable
from fcnf.formats.tables.delimited import write_sheets
from fcnf.lowering import Lowering
from fcnf.solution import Solution, solution_of
from fcnf_core import Result, Status, StoppedBy, Tally

_VERSION = 1
_UNFIT_FOR_A_FILE_NAME = re.compile(r"^$|[/\\\x00-\x1f]")


class Folder:
    """Beside each `NAME.json` is a hidden receipt, which ties that very file to the data and options that gave it."""

    def __init__(self, path: Path, scenarios: Sequence[Scenario]) -> None:
        self.path, self.summary_path, self._receipts = path, path / "summary.csv", path / ".receipts"
        for scenario in scenarios:
            if _UNFIT_FOR_A_FILE_NAME.search(scenario.name):
                raise InputError(f"{scenario.name!r} cannot be the name of a file in {path}")
        outputs = {file.resolve() for file in [self.summary_path, *(self._solution(each.name) for each in scenarios)]}
        for file in (file for scenario in scenarios for file in scenario.files):
            if file.resolve() in outputs:
                raise InputError(f"{file}: is an input, and the batch would overwrite it; choose another folder")
        try:
            self._receipts.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{path}: cannot be used as a folder: {error.strerror}") from None
        require_writable(self.summary_path)

    def keep(self, name: str, task: Task, solution: Solution) -> None:
        write(solution, self._solution(name))
        with replacing(self._receipt(name)) as file:
            file.write(_receipt_for(task, self._solution(name).read_bytes()))

    def earlier(self, name: str, task: Task) -> Solution | None:
        """The flow that an earlier run of this same task found, if its file is as that run left it."""
        try:
            receipt, content = self._receipt(name).read_bytes(), self._solution(name).read_bytes()
        except OSError:
            return None
        if receipt != _receipt_for(task, content) or (stored := orjson.loads(content))["flow"] is None:
            return None
        lowering = Lowering(task.model)
        flow = lowering.link_flow(np.array(stored["flow"], np.float64))
        facts = {field: stored[field] for field in ("method", "seconds", "objective", "lower_bound")}
        if stored.get("stopped_by"):  # the first release wrote neither
            facts["stopped_by"] = StoppedBy(stored["stopped_by"])
            facts["statistics"] = tuple(Tally(**tally) for tally in stored["statistics"])
        if lowering.problem.has_choices:
            given = read_flow(self._solution(name))
            facts["choices"] = given.choices_on(lowering)
            facts["flows"] = None if lowering.problem.cases is None else given.flows_on(lowering)[0]
        return solution_of(lowering, Result(Status(stored["status"]), flow=flow, **facts))

    def summarise(self, rows: Sequence[Row]) -> None:
        columns = {title: [dict(row)[title] for row in rows] for title in COLUMNS}
        write_sheets({self.summary_path: columns | {"version": [_VERSION] * len(rows)}})

    def _solution(self, name: str) -> Path:
        return self.path / f"{name}.json"

    def _receipt(self, name: str) -> Path:
        return self._receipts / f"{name}.json"


def _receipt_for(task: Task, solution: bytes) -> bytes:
    digests = {"task": task.fingerprint(), "solution": hashlib.sha256(solution).hexdigest()}
    return orjson.dumps({"format": "fcnf-receipt", "version": _VERSION} | digests)
