"""Why a run ended."""

from fcnf_core.budget import Budget
from fcnf_core.result import Result, Status, StoppedBy

_NEARLY_ALL = 0.8
"""A method that plans by its limit keeps some back to finish in, and so ends a little before it."""


def cause_of_end(result: Result, budget: Budget, gap: float, by_listener: bool, lacks_memory: bool) -> StoppedBy:
    if result.status in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED):
        return StoppedBy.PROOF
    if lacks_memory:
        return StoppedBy.MEMORY
    if budget.stopped:
        return StoppedBy.CALLBACK if by_listener else StoppedBy.INTERRUPT
    if result.gap is not None and result.gap <= gap:
        return StoppedBy.GAP
    if not budget.work_left:
        return StoppedBy.WORK
    if not budget.seconds_left:
        return StoppedBy.TIME
    if budget.spent >= _NEARLY_ALL:
        return StoppedBy.WORK if budget.repeatable else StoppedBy.TIME
    return StoppedBy.FINISHED
