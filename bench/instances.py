"""A folder of benchmark instances: `index.csv`, and for each row a file `SUITE/NAME.fcnf.gz` or a folder of tables."""

import csv
import re
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import fcnf
from fcnf import Model
from fcnf_core import Network


@dataclass(frozen=True)
class Instance:
    suite: str
    name: str
    arcs: int
    best_known: float
    """NaN if there is none."""
    path: Path

    @property
    def is_study(self) -> bool:
        """Whether it is a folder of tables, whose supplies are upper limits."""
        return self.path.is_dir()

    def problem(self) -> Network | Model:
        if not self.is_study:
            return self.network()
        tables: dict[str, Any] = {path.name.partition(".")[0]: path for path in self.path.glob("*.csv*")}
        model = fcnf.read(tables.pop("arcs"), tables.pop("nodes"), **tables)
        assert isinstance(model, Model)
        model.spare_supply = True
        return model

    def network(self) -> Network:
        network = fcnf.read(self.path)
        assert isinstance(network, Network)
        return network

    def excess(self, cost: float) -> float:
        """The fraction by which a cost is above the best known."""
        return (cost - self.best_known) / abs(self.best_known)


def read_index(folder: Path) -> list[Instance]:
    try:
        with (folder / "index.csv").open(newline="") as lines:
            rows = list(csv.DictReader(lines))
        return [_instance(folder, row) for row in rows]
    except OSError as error:
        raise SystemExit(f"{error.filename}: {error.strerror}") from None
    except (KeyError, ValueError) as error:
        raise SystemExit(f"{folder / 'index.csv'}: needs suite, name and best_known ({error})") from None


def _instance(folder: Path, row: dict[str, str]) -> Instance:
    suite, name = row["suite"], row["name"]
    path = tables if (tables := folder / suite / name).is_dir() else folder / suite / f"{name}.fcnf.gz"
    return Instance(suite, name, int(row.get("arcs") or 0), float(row["best_known"] or "nan"), path)


def add_instance_options(parser: ArgumentParser, *, optional: bool = False) -> None:
    count = "?" if optional else None
    parser.add_argument("folder", type=Path, nargs=count, help="holds index.csv and a folder for each suite")
    parser.add_argument("--suite", action="append", help="only this suite; repeat for several")
    parser.add_argument("--match", default="", metavar="REGEX", help="only instances with such a name")
    parser.add_argument("--sample", type=int, metavar="N", help="at most N of each suite, evenly spread")


def chosen_instances(arguments: Namespace, suites: Iterable[str] = (), least_arcs: int = 0) -> list[Instance]:
    """The instances that the options select. `suites` stands in where no `--suite` was given."""
    suites = set(arguments.suite or suites)
    matching = [
        instance
        for instance in read_index(arguments.folder)
        if (not suites or instance.suite in suites)
        and instance.arcs >= least_arcs
        and re.search(arguments.match, instance.name)
    ]
    chosen = [instance for suite in by_suite(matching).values() for instance in _spread(suite, arguments.sample)]
    if not chosen:
        raise SystemExit(f"{arguments.folder}: no instance fits the selection")
    return chosen


def by_suite(instances: Iterable[Instance]) -> dict[str, list[Instance]]:
    suites: dict[str, list[Instance]] = {}
    for instance in instances:
        suites.setdefault(instance.suite, []).append(instance)
    return suites


def _spread(instances: list[Instance], count: int | None) -> list[Instance]:
    if count is None or count >= len(instances):
        return instances
    return [instances[(2 * position + 1) * len(instances) // (2 * count)] for position in range(count)]
