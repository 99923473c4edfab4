"""A folder of results: `instances.csv`, and for each method its runs in `METHOD.csv` and their conditions in JSON."""

import csv
import io
import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args

from fcnf import InputError
from fcnf.formats.files import replacing
from instances import Instance

VERSION = 1
COUNTERS = ("irls_runs", "qps", "newton_steps", "laplacian_solves", "interior_point_qps")


@dataclass(frozen=True)
class Protocol:
    """What must be the same for two runs of a method to share a file."""

    seconds: float
    clock: Literal["wall", "cpu"]
    seed: int
    threads: int = 1


@dataclass(frozen=True)
class Run:
    suite: str
    name: str
    status: str
    objective: float | None
    lower_bound: float | None
    cpu_seconds: float
    wall_seconds: float
    irls_runs: int | None = None
    qps: int | None = None
    newton_steps: int | None = None
    laplacian_solves: int | None = None
    interior_point_qps: int | None = None

    @property
    def key(self) -> tuple[str, str]:
        return self.suite, self.name


Row = TypeVar("Row", Instance, Run)


class Records:
    """Every write replaces a whole file at once, so an interrupted experiment loses only the runs under way."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def instances(self) -> dict[tuple[str, str], Instance]:
        return _read(self.folder / "instances.csv", Instance)

    def runs(self, method: str) -> dict[tuple[str, str], Run]:
        return _read(self.folder / f"{method}.csv", Run)

    def conditions(self, method: str) -> dict[str, Any]:
        """The method's `protocol` and the `environments` that its runs were made in; empty if it has none."""
        path = self.folder / f"{method}.json"
        conditions: dict[str, Any] = json.loads(path.read_text("utf-8")) if path.exists() else {}
        if conditions and conditions.get("version") != VERSION:
            raise InputError(f"{path}: the results are of version {conditions.get('version')}, not {VERSION}")
        return conditions

    def add_instances(self, instances: Iterable[Instance]) -> None:
        _write(self.folder / "instances.csv", self.instances() | {instance.key: instance for instance in instances})

    def add_run(self, method: str, run: Run, protocol: Protocol, environment: dict[str, object]) -> None:
        environments = self.conditions(method).get("environments", [])
        if environment not in environments:
            conditions = {
                "version": VERSION,
                "protocol": asdict(protocol),
                "environments": [*environments, environment],
            }
            with replacing(self.folder / f"{method}.json") as file:
                file.write(json.dumps(conditions, indent=2).encode() + b"\n")
        _write(self.folder / f"{method}.csv", dict(sorted((self.runs(method) | {run.key: run}).items())))

    def require_protocol(self, method: str, protocol: Protocol) -> None:
        if (recorded := self.conditions(method).get("protocol")) not in (None, asdict(protocol)):
            raise InputError(
                f"{self.folder}: the runs of {method} there were made with {recorded}, not {asdict(protocol)}; "
                "choose another --output, or discard them with --afresh"
            )

    def discard(self, method: str) -> None:
        for suffix in ("csv", "json"):
            (self.folder / f"{method}.{suffix}").unlink(missing_ok=True)


def _read(path: Path, kind: type[Row]) -> dict[tuple[str, str], Row]:
    if not path.exists():
        return {}
    with path.open(newline="", encoding="utf-8") as file:
        lines = csv.DictReader(file)
        try:
            rows = [kind(*(_parsed(line[field.name], field.type) for field in fields(kind))) for line in lines]
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path}, line {lines.line_num}: not a row of results ({error})") from None
    return {row.key: row for row in rows}


def _parsed(text: str, annotation: Any) -> Any:
    if annotation is bool:
        return text == "True"
    if optional := get_args(annotation):
        return optional[0](text) if text else None
    return annotation(text)


def _write(path: Path, rows: dict[tuple[str, str], Row]) -> None:
    lines = [asdict(row) for row in rows.values()]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(lines[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(lines)
    with replacing(path) as file:
        file.write(text.getvalue().encode())
