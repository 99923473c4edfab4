"""`fcnf build` and then `fcnf solve`, as a user types them, on the layers of three real towns."""

import argparse
import json
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from report import percent, print_machine, print_table, verdict

_PRICES = ("--fixed-cost-per-m", "47.6", "--unit-cost-per-m", "0.00154")
_MOST_EXCESS, _MOST_GAP, _MOST_SECONDS = 0.001, 0.003, 10.0


class Town(NamedTuple):
    routes: str
    customers: str
    sources: str
    demand: str
    best_known: float


_TOWNS = {
    "district": Town("roads.gpkg", "sinks.gpkg", "source.gpkg", "ts_0", 390_435.77),
    "monaco": Town("streets.gpkg", "buildings.geojson", "plant.geojson", "kw", 2_422_217),
    "andorra": Town("streets.gpkg", "buildings.geojson", "plant.geojson", "kw", 8_885_439),
}


def _seconds(scratch: str, *words: object) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "fcnf", *map(str, words)], cwd=scratch, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def _row(name: str, town: Town, folder: Path) -> tuple[str, ...]:
    layers = [f"--{role}={folder / getattr(town, role)}" for role in ("routes", "customers", "sources")]
    with TemporaryDirectory() as scratch:
        building = _seconds(scratch, "build", *layers, "--demand", town.demand, *_PRICES, "-o", "town.gpkg")
        solving = _seconds(scratch, "solve", "town.gpkg", "-o", "plan.gpkg", "-o", "plan.json", "--plot", "plan.html")
        plan = json.loads(Path(scratch, "plan.json").read_bytes())
    excess = plan["objective"] / town.best_known - 1
    met = excess <= _MOST_EXCESS and plan["gap"] <= _MOST_GAP and building + solving <= _MOST_SECONDS
    figures = (f"{plan['objective']:,.0f}", percent(excess), percent(plan["gap"]), f"{building:.1f}", f"{solving:.1f}")
    return (name, *figures, verdict(met))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maps", type=Path, metavar="MAPS", help=f"has the folders {', '.join(_TOWNS)}")
    folder = parser.parse_args().maps.resolve()
    target = f"{_MOST_EXCESS:.1%}, {_MOST_GAP:.1%} and {_MOST_SECONDS:g} s"
    rows = [_row(name, town, folder / name) for name, town in _TOWNS.items()]
    print_table(("town", "cost", "excess", "gap", "build, s", "solve, s", target), rows)
    print_machine("shapely", "pyogrio", "pyproj", "bokeh")


if __name__ == "__main__":
    main()
