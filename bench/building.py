"""Time and memory of `fcnf build` on made-up cities. Each run is a fresh process, from the layers to the GeoPackage."""

import argparse
import contextlib
import io
import math
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from isolation import in_fresh_process, peak_megabytes
from report import MISSING, note, print_machine, print_table, verdict

_BLOCK = 110.0
_BUILDINGS_IN_A_BLOCK = 10
_TARGETS = {100_000: (30.0, 1500.0)}


def _write_city(folder: Path, buildings: int) -> None:
    """Winding streets that cross with no shared points, in degrees, with side streets that stop just short of them."""
    import numpy as np
    import shapely

    from fcnf_gis import DEGREES, Layer, write_layer

    def write(file: str, shapes: np.ndarray, **columns: list[object]) -> None:
        in_degrees = shapely.transform(shapes, lambda points: points / (70_200, 111_250) + (10, 51))
        write_layer(Layer(file, DEGREES, shapely.to_wkb(in_degrees), columns), folder / file, Path(file).stem)

    def winding(along: np.ndarray, street: np.ndarray) -> np.ndarray:
        return street * _BLOCK + 12 * np.sin(along / 170 + street)

    random, blocks = np.random.default_rng(1), math.ceil(math.sqrt(buildings / _BUILDINGS_IN_A_BLOCK))
    street, stretch = np.mgrid[: blocks + 1, : math.ceil(blocks / 2)].reshape(2, -1, 1)
    along = (2 * stretch + np.linspace(0, 2, 12)) * _BLOCK - 30
    eastward = np.stack([along, winding(along, street)], axis=2)
    start, row = random.uniform(0, (blocks - 1) * _BLOCK, blocks**2 // 5), random.integers(0, blocks, blocks**2 // 5)
    sides = np.stack([np.column_stack([start, winding(start, row) + offset]) for offset in (0.5, 45)], axis=1)
    lines = np.concatenate([shapely.linestrings(part) for part in (eastward, eastward[:, :, ::-1], sides)])
    write("streets.gpkg", lines, name=[f"Street {number}" for number in range(len(lines))])

    x, y = random.uniform(0, blocks * _BLOCK, (2, buildings))
    loads = random.lognormal(2.7, 0.6, buildings).round(1).tolist()
    write("buildings.geojson", shapely.box(x - 6, y - 4, x + 6, y + 4), kw=loads)
    write("plant.geojson", shapely.points([(blocks * _BLOCK / 2, blocks * _BLOCK / 2)]))


def _build(folder: Path) -> tuple[float, float, float, str]:
    wall, cpu = time.perf_counter(), time.process_time()
    from fcnf.cli import main

    layers = "--routes streets.gpkg --customers buildings.geojson --sources plant.geojson --output town.gpkg"
    prices = "--demand kw --fixed-cost-per-m 47.6 --unit-cost-per-m 0.00154"
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as summary:
        if main(["build", *layers.split(), *prices.split()]):
            raise SystemExit("the build failed")
    network = next(line for line in summary.getvalue().splitlines() if line.startswith("Network"))
    return time.perf_counter() - wall, time.process_time() - cpu, peak_megabytes(), network.split(maxsplit=1)[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--buildings", type=int, nargs="+", default=[100, 10_000, 100_000], metavar="N")
    rows = []
    for buildings in parser.parse_args().buildings:
        with TemporaryDirectory() as scratch:
            in_fresh_process(_write_city, Path(scratch), buildings)
            seconds, cpu, megabytes, network = in_fresh_process(_build, Path(scratch))
        note(f"{buildings:,} buildings: {seconds:.1f} s")
        target = MISSING
        if limits := _TARGETS.get(buildings):
            target = (
                f"{limits[0]:g} s and {limits[1]:,g} MB: {verdict(seconds <= limits[0] and megabytes <= limits[1])}"
            )
        rows.append((f"{buildings:,}", network, f"{seconds:.1f}", f"{cpu:.1f}", f"{megabytes:,.0f}", target))
    print_table(("buildings", "network", "wall, s", "CPU, s", "peak MB", "target"), rows)
    print_machine("shapely", "pyogrio", "pyproj")


if __name__ == "__main__":
    main()
