"""A mixed-integer program, as HiGHS reads it from an MPS or LP file."""

import math
import tempfile
from dataclasses import dataclass
from pathlib import Path

import highspy
import numpy as np

from fcnf.errors import InputError, note
from fcnf.formats.encoding import read_text
from fcnf.formats.mip.export import MARK
from fcnf.formats.suffixes import suffix_of


@dataclass(frozen=True)
class Column:
    name: str
    cost: float
    lower: float
    upper: float
    is_integer: bool


@dataclass(frozen=True)
class Row:
    name: str
    lower: float
    upper: float
    entries: list[tuple[int, float]]
    """A column's position, and its coefficient."""


@dataclass(frozen=True)
class Program:
    """Always one to minimise."""

    source: str
    columns: list[Column]
    rows: list[Row]
    constant: float
    is_ours: bool
    """Whether fcnf wrote it, so that its rows are known to be outflow less inflow."""


def read_program(path: Path, encoding: str | None = None) -> Program:
    text = read_text(path, encoding)
    model = _loaded(path, text)
    lp = model.lp_
    if not lp.num_col_ and not lp.num_row_:
        raise InputError(f"{path}: holds no model")
    if model.hessian_.dim_:
        raise InputError(f"{path}: is not a fixed-charge network: its objective is quadratic")
    sign = -1.0 if lp.sense_ == highspy.ObjSense.kMaximize else 1.0
    if sign < 0:
        note(f"{path}: maximises its objective, so costs and bounds are reported with the opposite sign")
    return Program(str(path), _columns(path, lp, sign), _rows(lp), sign * lp.offset_, text.startswith(MARK))


def _loaded(path: Path, text: str) -> highspy.HighsModel:
    """HiGHS is given a plain copy, so that it meets no archive, encoding or letter case that it does not know."""
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    complaints: list[str] = []
    highs.setOptionValue("log_to_console", False)
    highs.cbLogging.subscribe(lambda event: complaints.append(event.message.strip()))
    for option, value in (("small_matrix_value", 1e-12), ("large_matrix_value", np.inf), ("infinite_cost", np.inf)):
        highs.setOptionValue(option, value)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / f"model{suffix_of(path)}"
        copy.write_bytes(text.encode() + b"\n")
        try:
            failed = highs.readModel(str(copy)) == highspy.HighsStatus.kError
        except (ValueError, RuntimeError):
            failed = True
    problems = [line.replace(str(copy), path.name) for line in complaints if line.startswith(("ERROR", "WARNING"))]
    if failed:
        cause = f" (HiGHS says: {' '.join(problems[0].split())})" if problems else ""
        raise InputError(f"{path}: cannot be read as an {suffix_of(path)[1:].upper()} file{cause}")
    for problem in problems[:3]:
        note(f"{path}: HiGHS says: {' '.join(problem.split())}")
    return highs.getModel()


def _columns(path: Path, lp: highspy.HighsLp, sign: float) -> list[Column]:
    names = lp.col_names_ or [f"c{column}" for column in range(lp.num_col_)]
    continuous, integer = int(highspy.HighsVarType.kContinuous), int(highspy.HighsVarType.kInteger)
    kinds = list(map(int, lp.integrality_)) or [continuous] * lp.num_col_
    columns = []
    for name, cost, lower, upper, kind in zip(names, lp.col_cost_, lp.col_lower_, lp.col_upper_, kinds, strict=True):
        if kind not in (continuous, integer):
            raise InputError(f"{path}: is not a fixed-charge network: {name} is semi-continuous")
        if not math.isfinite(cost):
            raise InputError(f"{path}: the cost of {name} is not a finite number")
        columns.append(Column(name, sign * float(cost) + 0.0, lower, upper, kind == integer))
    return columns


def _rows(lp: highspy.HighsLp) -> list[Row]:
    names = lp.row_names_ or [f"r{row}" for row in range(lp.num_row_)]
    rows = [Row(*row, []) for row in zip(names, lp.row_lower_, lp.row_upper_, strict=True)]
    matrix = lp.a_matrix_
    columns = np.repeat(np.arange(lp.num_col_), np.diff(matrix.start_)).tolist()
    for row, column, value in zip(matrix.index_, columns, matrix.value_, strict=True):
        rows[row].entries.append((column, value))
    return rows
