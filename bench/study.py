"""`fcnf study` from layers to report, as a user types it, on Munich-Pasing with five seeds."""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from report import percent, print_machine, print_table, verdict

_STUDY = """
[routes]
file = {streets}
[customers]
file = {buildings}
demand = "kw"
energy = "kwh"
price = 0.12
connection_cost = 2500
optional = true
[sources]
file = {plants}
capacity = "max_kw"
price = "eur_per_kwh"
yearly_cost = "yearly"
[pipes]
sizes = {sizes}
diversity = "winter"
loss_price = 0.08
[money]
interest = 0.08
years = 40
[limits]
budget = {budget}
"""
_OUTPUTS = ("--output", "plan.gpkg", "--output", "plan.json", "--report", "report.html")
_MOST_SECONDS, _MOST_MEGABYTES, _MOST_SPREAD = 30.0, 1000, 0.01


def _run(scratch: str, *words: str) -> tuple[dict[str, float], float, float]:
    """Returns the figures, the seconds and the peak memory in megabytes."""
    start, command = time.perf_counter(), [sys.executable, "-m", "fcnf", "study", "study.toml", *_OUTPUTS, *words]
    with subprocess.Popen(command, cwd=scratch, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    seconds = time.perf_counter() - start
    return json.loads(Path(scratch, "plan.json").read_bytes())["figures"], seconds, megabytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options, such as --threads, go to fcnf study.")
    parser.add_argument("maps", type=Path, metavar="MAPS", help="has the folder pasing")
    parser.add_argument("sizes", type=Path, metavar="SIZES", help="with name, capacity, capex_per_m and loss_w_per_m")
    parser.add_argument("--budget", type=float, default=20e6, help="of capital (20e6)")
    parser.add_argument("--seeds", type=int, default=5, metavar="N", help="how many (5)")
    arguments, options = parser.parse_known_args()
    files = {name: arguments.maps / "pasing" / f"{name}.gpkg" for name in ("streets", "buildings", "plants")}
    quoted = {name: json.dumps(str(path.resolve())) for name, path in (files | {"sizes": arguments.sizes}).items()}
    with TemporaryDirectory() as scratch:
        Path(scratch, "study.toml").write_text(_STUDY.format(**quoted, budget=arguments.budget))
        runs = [_run(scratch, "--seed", str(seed), *options) for seed in range(arguments.seeds)]

    rows = []
    for seed, (figures, seconds, megabytes) in enumerate(runs):
        amounts = (f"{figures[key]:,.0f}" for key in ("profit", "profit_bound", "capital", "customers"))
        is_met = seconds <= _MOST_SECONDS and megabytes <= _MOST_MEGABYTES
        rows.append((str(seed), *amounts, f"{seconds:.1f}", f"{megabytes:.0f}", verdict(is_met)))
    target = f"{_MOST_SECONDS:g} s and {_MOST_MEGABYTES:,} MB"
    print_table(("seed", "profit", "bound", "capital", "customers", "seconds", "MB", target), rows)
    profits = [figures["profit"] for figures, _, _ in runs]
    spread = 1 - min(profits) / max(profits)
    print_table(
        ("least profit below the most", f"{_MOST_SPREAD:.0%}"), [(percent(spread), verdict(spread <= _MOST_SPREAD))]
    )
    print_machine("shapely", "pyogrio", "pyproj")


if __name__ == "__main__":
    main()
