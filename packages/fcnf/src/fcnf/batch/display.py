"""The progress of a batch, on standard error: a line for each scenario, and a bar where there is a terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fcnf.batch.outcomes import Row
from fcnf.wording import number


@contextmanager
def showing_progress(total: int) -> Iterator[Callable[[Row], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn, TimeRemainingColumn

    console = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)
    columns = (BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TimeRemainingColumn())
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        bar = progress.add_task("", total=total)

        def show(row: Row) -> None:
            progress.advance(bar)
            console.print(f"[{progress.tasks[0].completed:.0f}/{total}] {row['name']}: {_verdict(row)}")

        yield show


def _verdict(row: Row) -> str:
    if row["error"]:
        return f"error: {row['error']}"
    cost = "" if row["objective"] is None else f", cost {number(row['objective'])}"
    return f"{row['status']}{cost}{' (from the earlier run)' if row['resumed'] else ''}"
