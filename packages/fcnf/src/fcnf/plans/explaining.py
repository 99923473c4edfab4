"""What a run did, for `--verbose`, and what is likely to help where its gap is large."""

from collections.abc import Sequence

from fcnf.wording import aligned, number
from fcnf_core import Progress, Result, StoppedBy, Tally

LARGE_GAP = 0.05

_LATE = 2 / 3
"""The part of the run after which an improvement shows that more was to come."""
_TELLING_SHARE = 0.02
"""Of the gap. A smaller late improvement promises nothing."""
_LONGER = 4
_GAINS = {"rule": "Arcs removed", "move": "Cost saved", "bound": "Bound raised"}


def statistics_of(result: Result) -> str:
    tables = [_table(kind, rows) for kind in _GAINS if (rows := [row for row in result.statistics if row.kind == kind])]
    if result.counters:
        tables.append(aligned([("Counted", ""), *((name, number(n)) for name, n in result.counters.items())], names=1))
    return "\n\n".join(tables) or f"The method {result.method} had nothing to count."


def advice_for(result: Result) -> str | None:
    """None where the gap is small, or where the caller chose to end the run."""
    if result.objective is None or result.lower_bound is None or (result.gap or 0) < LARGE_GAP:
        return None
    if result.stopped_by not in (StoppedBy.TIME, StoppedBy.WORK, StoppedBy.FINISHED):
        return None
    if result.method != "auto":
        return "--method auto usually finds a cheaper flow, and a much better bound"
    limit = "--work-limit" if result.stopped_by is StoppedBy.WORK else "--time-limit"
    longer = f"try {_LONGER} times the {limit}"
    if not any(tally.kind == "move" for tally in result.statistics):
        return f"the search had hardly begun: {longer}"
    earlier = [step for step in result.history if step.seconds <= _LATE * result.seconds]
    then = earlier[-1] if earlier else Progress(0.0, None, None)
    telling = _TELLING_SHARE * (result.objective - result.lower_bound)
    if then.objective is None or then.objective - result.objective > telling:
        return f"the cost was still falling: {longer}"
    if then.lower_bound is None or result.lower_bound - then.lower_bound > telling:
        return f"the cost had settled, and the bound was still rising: {longer} to narrow the gap"
    return "cost and bound had both settled, so the bound may be what is weak: see if another --seed ends at this cost"


def _table(kind: str, tallies: Sequence[Tally]) -> str:
    rows = [("Presolve" if kind == "rule" else kind.title(), "Calls", "Seconds", "Work", _GAINS[kind])]
    for tally in tallies:
        gain = f"{tally.gain:,.0f}" if kind == "rule" else number(float(f"{tally.gain:.6g}"))
        rows.append((tally.name, f"{tally.calls:,}", f"{tally.seconds:.2f}", f"{tally.work:.2f}", gain))
    return aligned(rows, names=1)
