"""The line that shows cost, bound and gap on a terminal while a run goes on."""

import math
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from fcnf.wording import number, percent
from fcnf_core import Budget, Floats, Listener, Progress

_SECONDS_BEFORE_SHOWING = 0.3
_SECONDS_BETWEEN_FRAMES = 0.1


@contextmanager
def live_progress(budget: Budget) -> Iterator[Listener | None]:
    """Gives the listener that feeds the display, or None if standard error is not a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    display = _Display(budget)
    display.start()
    try:
        yield display.listen
    finally:
        display.done.set()
        display.join()


class _Display(threading.Thread):
    def __init__(self, budget: Budget) -> None:
        super().__init__(daemon=True)
        self.done = threading.Event()
        self._budget, self._progress = budget, Progress(0.0, None, None)

    def listen(self, progress: Progress, _: Floats | None) -> None:
        self._progress = progress

    def run(self) -> None:
        if self.done.wait(_SECONDS_BEFORE_SHOWING):  # a quick run need not pay for importing rich
            return
        from rich.console import Console
        from rich.live import Live
        from rich.spinner import Spinner

        spinner = Spinner("dots", self._line())
        with Live(spinner, console=Console(stderr=True), auto_refresh=False, transient=True) as live:
            while not self.done.wait(_SECONDS_BETWEEN_FRAMES):
                spinner.update(text=self._line())
                live.refresh()

    def _line(self) -> str:
        budget, progress = self._budget, self._progress
        clock = f"{budget.elapsed:.1f}" + (f" of {budget.time_limit:g} s" if math.isfinite(budget.time_limit) else " s")
        hint = "stopping" if budget.stopped else "Ctrl-C keeps the best"
        if progress.objective is None:
            return f"{clock}  looking for a first flow"
        cost, bound = (number(float(f"{amount or 0:.7g}")) for amount in (progress.objective, progress.lower_bound))
        return f"{clock}  cost [bold]{cost}[/]  bound {bound}  gap [bold]{percent(progress.gap)}[/]  [dim]{hint}[/]"
