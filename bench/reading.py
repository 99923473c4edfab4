"""How long reading takes, against pandas for CSV and against openpyxl for a workbook."""

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

import fcnf
from report import MISSING, note, print_machine, print_table, verdict

TARGET = 4.0
"""A pair of CSV files may take this many times what `pandas.read_csv` takes."""

_ARCS_PER_NODE = 4
_WORKBOOK_SHARE = 20


def frames(count: int, prefix: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Ends are drawn at random, which is the hardest order in which to look names up."""
    random, size = np.random.default_rng(0), count // _ARCS_PER_NODE // 2 * 2
    names = np.array([f"{prefix}{node}" for node in range(size)], object)
    arcs = {end: names[random.integers(size, size=count)] for end in ("from", "to")}
    costs = {"unit_cost": random.random(count).round(4), "fixed_cost": (1e4 * random.random(count)).round(2)}
    nodes = {"name": names, "supply": np.resize([1, -1], size)}
    return pd.DataFrame(arcs | {"capacity": random.integers(1, 1000, count)} | costs), pd.DataFrame(nodes)


def race(ours: Callable[[], object], theirs: Callable[[], object], repeats: int) -> list[float]:
    """The least CPU time of each, taken in turns."""

    def seconds(task: Callable[[], object]) -> float:
        began = time.process_time()
        task()
        return time.process_time() - began

    return [min(times) for times in zip(*((seconds(ours), seconds(theirs)) for _ in range(repeats)), strict=True)]


def read_with_pandas(paths: list[Path], options: dict[str, str]) -> object:
    return [pd.read_csv(path, **options) for path in paths]


def read_with_openpyxl(path: Path) -> object:
    return [list(sheet.values) for sheet in openpyxl.load_workbook(path, read_only=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arcs", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    rows = []

    def measure(label: str, arcs: int, path: Path, peer: str, theirs: Callable[[], object]) -> None:
        note(label)
        mine, other = race(partial(fcnf.read, path), theirs, arguments.repeats)
        target = f"{TARGET:g}, {verdict(mine <= TARGET * other)}" if path.suffix == ".csv" else MISSING
        rows.append([label, f"{arcs:,}", f"{mine:.2f}", f"{peer} {other:.2f}", f"{mine / other:.2f}", target])

    with tempfile.TemporaryDirectory() as name:
        folder, count = Path(name), arguments.arcs
        paths = [folder / "arcs.csv", folder / "nodes.csv"]
        for label, prefix, options in (
            ("CSV, names", "Junction ", {}),
            ("CSV, decimal commas", "n", {"sep": ";", "decimal": ","}),
            ("CSV, numbered nodes", "", {}),
        ):
            for frame, path in zip(frames(count, prefix), paths, strict=True):
                frame.to_csv(path, index=False, **options)
            measure(label, count, paths[0], "pandas", partial(read_with_pandas, paths, options))
        for path in (folder / "a.fcnf", folder / "a.fcnf.gz"):
            fcnf.write(fcnf.read(paths[0]), path)
            measure(path.name[1:], count, path, "pandas, on the CSV,", partial(read_with_pandas, paths, {}))
        fcnf.write(fcnf.from_frames(*frames(count // _WORKBOOK_SHARE, "n")), book := folder / "a.xlsx")
        measure(".xlsx", count // _WORKBOOK_SHARE, book, "openpyxl", partial(read_with_openpyxl, book))
    print_table(["file", "arcs", "CPU seconds", "peer", "ratio", "target"], rows)
    print_machine("pandas", "pyarrow", "openpyxl", "python-calamine")


if __name__ == "__main__":
    main()
