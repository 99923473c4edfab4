"""What a benchmark prints: Markdown tables, and the machine and versions that they were measured on."""

import os
import platform
import re
import sys
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

MISSING = "–"


def print_table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints a table whose columns line up as plain text too."""
    lines = [list(titles), *([str(cell) for cell in row] for row in rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        print("| " + " | ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)) + " |")
    print()


def percent(fraction: float | None, decimals: int = 3) -> str:
    return MISSING if fraction is None else f"{100 * fraction:z.{decimals}f}%"


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def note(message: str) -> None:
    """Progress goes to standard error, so that standard output is the report alone."""
    print(message, file=sys.stderr, flush=True)


def print_machine(*packages: str) -> None:
    """Prints the hardware, and the versions of Python, fcnf, NumPy, OR-Tools and these packages."""
    versions = ", ".join(f"{name} {version(name)}" for name in ("fcnf", "numpy", "ortools", *packages))
    print(
        f"{_processor()}, {os.cpu_count()} cores, {platform.system()}; Python {platform.python_version()}, {versions}."
    )


def _processor() -> str:
    description = Path("/proc/cpuinfo")
    named = re.search(r"^model name\s*: (.+)", description.read_text(), re.MULTILINE) if description.exists() else None
    return named[1] if named else platform.processor() or platform.machine()
