"""The instances of the experiments: public ones from a folder, and generated ones."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

from fcnf import InputError
from fcnf.formats.dimacs import read_dimacs
from fcnf.generators import COST_RANGES, SUBFAMILIES, geometric, synthetic
from fcnf_core import Network

PUBLIC_SUITES = ("fcnetlib", "transport", "scale")
GENERATED_SUITES = ("synthetic", "geometric")
SIZED_SUITES = ("scale", "geometric")
"""Their families are the paper's nine sizes. `geometric` stands in for `scale` where that is not at hand."""

_SCALE_SIZES = (
    *((20, 100), (60, 400), (120, 1500), (150, 2500), (200, 4000)),
    *((250, 7500), (300, 9000), (500, 10000), (1000, 20000)),
)
_DRAWS_PER_SUBFAMILY = 10


@dataclass(frozen=True)
class Instance:
    suite: str
    name: str
    nodes: int
    arcs: int
    kind: str = ""
    """Of a generated instance: its subfamily, or its kind of costs."""
    seed: int | None = None
    best_known: float | None = None
    """From the collection, not from these runs."""
    proven: bool = False

    @property
    def key(self) -> tuple[str, str]:
        return self.suite, self.name

    @property
    def family(self) -> str:
        """The row of the paper's table of families."""
        return f"{self.suite} {self.nodes}×{self.arcs}" if self.suite in SIZED_SUITES else self.suite

    def network(self, folder: Path | None) -> Network:
        if self.seed is None:
            assert folder is not None
            return read_dimacs(_path(folder, self))
        if self.suite == "synthetic":
            return synthetic(self.kind, self.seed)
        return geometric(self.nodes, self.arcs, self.seed, self.kind)


def suite(name: str, folder: Path | None) -> list[Instance]:
    if name == "synthetic":
        return _synthetic()
    if name == "geometric":
        return _geometric()
    if folder is None:
        raise InputError(f"the suite {name!r} is not generated: give its folder with --instances")
    found = [instance for instance in _indexed(folder / "index.csv") if instance.suite == name]
    if not found:
        raise InputError(f"{folder / 'index.csv'}: no row is of the suite {name!r}")
    if missing := [path for instance in found if not (path := _path(folder, instance)).is_file()]:
        raise InputError(f"{missing[0]}: there is no such file, though index.csv lists it")
    return sorted(found, key=lambda instance: (instance.arcs, re.sub(r"\d+", lambda n: n[0].zfill(9), instance.name)))


def _synthetic() -> list[Instance]:
    """Every instance has a seed of its own, so that no two subfamilies share a graph."""
    draws = [(kind, shape, draw) for kind, shape in SUBFAMILIES.items() for draw in range(_DRAWS_PER_SUBFAMILY)]
    return [
        Instance("synthetic", f"{kind}_{draw}", shape.nodes, shape.nodes * shape.arcs_per_node, kind, seed)
        for seed, (kind, shape, draw) in enumerate(draws)
    ]


def _geometric() -> list[Instance]:
    draws = [(nodes, arcs, costs) for nodes, arcs in _SCALE_SIZES for costs in COST_RANGES]
    return [
        Instance("geometric", f"{nodes}_{arcs}_{costs}", nodes, arcs, costs, seed)
        for seed, (nodes, arcs, costs) in enumerate(draws)
    ]


def _indexed(path: Path) -> list[Instance]:
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            return [_public(row) for row in csv.DictReader(file, restval="")]
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except KeyError as error:
        raise InputError(f"{path}: there is no column {error}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _public(row: dict[str, str]) -> Instance:
    best_known = float(row["best_known"]) if row.get("best_known") else None
    size = int(row["nodes"]), int(row["arcs"])
    return Instance(row["suite"], row["name"], *size, best_known=best_known, proven=row.get("proven") == "yes")


def _path(folder: Path, instance: Instance) -> Path:
    plain = folder / instance.suite / f"{instance.name}.fcnf"
    return plain if plain.is_file() else plain.with_name(f"{plain.name}.gz")
