"""`.sol` files, as MIPLIB has them: the objective, then the name and the value of each variable."""

import re
from pathlib import Path

import numpy as np

from fcnf.errors import InputError
from fcnf.formats.encoding import read_text
from fcnf.formats.files import replacing
from fcnf.formats.source import Source
from fcnf.model import Model
from fcnf.plans.given_flow import GivenFlow
from fcnf.plans.plan import Plan

VERSION = 1

_NUMBER = r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"


def require_room(model: Model, path: Path) -> None:
    if model.variables is None:
        raise InputError(f"{path}: a .sol file answers an MPS or LP file; write .json, .csv or .xlsx")


def write_solution(solution: Plan, path: Path) -> None:
    lines = [f"# fcnf format {VERSION}", f"=obj= {solution.objective}"]
    lines += [f"{name} {value}".removesuffix(".0") for name, value in (solution.variables or {}).items()]
    with replacing(path) as file:
        file.write(("\n".join(lines) + "\n").encode())


def read_flow(source: Source) -> GivenFlow:
    """Also reads what SCIP and Gurobi write, which differs only in its headings and remarks."""
    path, values = source.path, {}
    for number, line in enumerate(map(str.strip, read_text(path).splitlines()), 1):
        if not line or line.startswith(("#", "solution status:")):
            continue
        pair = re.fullmatch(rf"(objective value:|\S+)\s+({_NUMBER})(?:\s+\(obj:.*\))?", line)
        if pair is None or not np.isfinite(float(pair[2])):
            raise InputError(f"{path}, line {number}: expected the name of a variable and its value")
        values[pair[1]] = float(pair[2])
    objective = values.pop("=obj=") if "=obj=" in values else values.pop("objective value:", None)
    return GivenFlow(str(path), np.zeros(0), objective=objective, variables=values)
