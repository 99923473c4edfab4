"""Handing over what a command found: its files, its summary and its JSON."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from fcnf.errors import InputError, note
from fcnf.formats import files_of
from fcnf.formats.suffixes import suffix_of

STANDARD_OUTPUT = Path("-")


class Delivery:
    """Files come first, so that a closed pipe loses nothing. One that fails is reported after all else is done."""

    def __init__(self) -> None:
        self._written: list[Path] = []
        self._failures: list[str] = []

    @contextmanager
    def writing(self, path: Path, tables: Iterable[str] | None = None) -> Iterator[None]:
        """For a plan, `tables` names those that may be written beside it."""
        with self._noting(path):
            yield
            self._written += [path] if tables is None else files_of(path, tables)

    def finish(self, summary: str, json: Callable[[], bytes] | None) -> None:
        """Any JSON takes the standard output, and the summary then goes to the standard error."""
        receipt = f"\n\nWrote {', '.join(map(str, self._written))}" if self._written else ""
        with self._noting("the summary"):
            print(summary + receipt, file=sys.stderr if json else sys.stdout, flush=True)
        if json:
            with self._noting("standard output"):
                sys.stdout.buffer.write(json())
        if self._failures:
            raise InputError("\n".join(self._failures))

    @contextmanager
    def _noting(self, output: Path | str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._failures.append(str(error))
        except BrokenPipeError:
            if not self._failures:
                raise
        except (OSError, MemoryError) as error:
            cause = getattr(error, "strerror", None) or "not enough memory"
            self._failures.append(f"{output}: cannot be written: {cause}")


def writable(paths: Iterable[Path], has_plan: bool) -> Iterator[Path]:
    """Without a plan only JSON can be written, and each other path gets a note."""
    for path in paths:
        if has_plan or suffix_of(path) == ".json":
            yield path
        else:
            note(f"{path}: not written, because there is no plan")
