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
def live_progress(budget: Budget, as_profit: bool = False) -> Iterator[Listener | None]:
    """Gives the listener that feeds the display, or None if standard error is not a terminal.

    With `as_profit`, the cost and the bound are shown with their signs turned.
    """
    if not sys.stderr.isatty():
        yield None
        return
    display = _Display(budget, as_profit)
    display.start()
    try:
        yield display.listen
    finally:
        display.done.set()
        display.join()


class _Display(threading.Thread):
    def __init__(self, budget: Budget, as_profit: bool) -> None:
        super().__init__(daemon=True)
        self.done = threading.Event()
        self._budget, self._progress = budget, Progress(0.0, None, None)
        self._word, self._sign = ("profit", -1) if as_profit else ("cost", 1)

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
        amounts = (progress.objective, progress.lower_bound or 0)
        cost, bound = (number(float(f"{self._sign * amount:.7g}")) for amount in amounts)
        gap = percent(progress.gap)
        return f"{clock}  {self._word} [bold]{cost}[/]  bound {bound}  gap [bold]{gap}[/]  [dim]{hint}[/]"
