"""What came of a batch."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypedDict

from fcnf.solution import Solution
from fcnf.wording import aligned, number, percent

ERROR = "error"
INTERRUPTED = "interrupted"
_UNSOLVED = (ERROR, INTERRUPTED)


class Row(TypedDict):
    """A line of the summary. The status is that of the solution, or else `error` or `interrupted`."""

    name: str
    status: str
    objective: float | None
    lower_bound: float | None
    gap: float | None
    method: str | None
    seconds: float | None
    resumed: bool
    error: str | None


COLUMNS = tuple(Row.__annotations__)


@dataclass(frozen=True)
class Outcome:
    """With neither a solution nor an error, the batch was interrupted before the scenario was done."""

    name: str
    solution: Solution | None = None
    error: str | None = None
    resumed: bool = False

    def row(self) -> Row:
        solution = self.solution
        return Row(
            name=self.name,
            status=ERROR if self.error else str(solution.status) if solution else INTERRUPTED,
            objective=solution.objective if solution else None,
            lower_bound=solution.lower_bound if solution else None,
            gap=solution.gap if solution else None,
            method=solution.method if solution else None,
            seconds=solution.seconds if solution else None,
            resumed=self.resumed,
            error=self.error,
        )


class Batch(Mapping[str, Solution]):
    """The solutions by name, in the order given. Scenarios that gave none are in `errors`. Print it for a table."""

    def __init__(self, solutions: Mapping[str, Solution], summary: Sequence[Row]) -> None:
        self._solutions = {row["name"]: solutions[row["name"]] for row in summary if row["name"] in solutions}
        self.summary = list(summary)
        """A dict for each scenario, as in `summary.csv`, and ready for `pandas.DataFrame`."""
        self.errors = {row["name"]: row["error"] or INTERRUPTED for row in summary if row["status"] in _UNSOLVED}

    def __getitem__(self, name: str) -> Solution:
        if name not in self._solutions and name in self.errors:
            raise KeyError(f"{name} has no solution: {self.errors[name]}")
        return self._solutions[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._solutions)

    def __len__(self) -> int:
        return len(self._solutions)

    def __repr__(self) -> str:
        return f"Batch({len(self.summary) - len(self.errors)} solved, {len(self.errors)} not)"

    def __str__(self) -> str:
        lines = [("Name", "Status", "Cost", "Bound", "Gap", "Seconds"), *map(_cells, self.summary)]
        errors = [f"{row['name']}: {row['error']}" for row in self.summary if row["error"]]
        table = "\n".join(line.rstrip() for line in aligned(lines, names=2).splitlines())
        return "\n\n".join(filter(None, [table, "\n".join(errors)]))


def _cells(row: Row) -> tuple[str, ...]:
    amounts = ("" if amount is None else number(amount) for amount in (row["objective"], row["lower_bound"]))
    gap = "" if row["gap"] is None else percent(row["gap"])
    return row["name"], row["status"], *amounts, gap, "" if row["seconds"] is None else f"{row['seconds']:.2f}"
