"""How the search and the prover share one connected network's budget."""

from fcnf_core import Budget, Floats, Job
from fcnf_layers.bounds import Prover
from fcnf_layers.search.searcher import Searcher

# Shares of the whole budget.
_BEFORE_DUALS = 0.06
_DUALS = 0.08
_PROVER_ALONE = 0.6
# The search has every thread until it stalls, or for this long. A proof that starts from a poor flow is slow.
_HEAD_START = 1.0
_STALLED = 4


def search_and_prove(job: Job) -> None:
    _Campaign(job).run()


class _Campaign:
    def __init__(self, job: Job) -> None:
        self._job, self._budget, self._threads = job, job.budget, job.options.threads
        self._searcher, self._prover = Searcher(job), Prover(job)

    def run(self) -> None:
        budget, whole = self._budget, self._budget.left
        head_start = _HEAD_START * (self._threads if budget.repeatable else 1)
        if "bounds" not in self._job.options.disabled:
            self._search_until(whole - min(_BEFORE_DUALS * whole, head_start / 4), _STALLED)
            self._ascend(min(_DUALS * whole, head_start / 2))
            self._search_until(whole - max(head_start, whole / 10), _STALLED)
            self._prove()
        self._search_until(0)

    @property
    def _over(self) -> bool:
        return self._budget.exhausted or self._job.incumbent.within(self._job.options.gap)

    def _search_until(self, left: float, idle_rounds: float = float("inf")) -> None:
        while not self._over and self._budget.left > left and self._searcher.idle_rounds < idle_rounds:
            self._searcher.play_round(self._budget, self._threads)

    def _ascend(self, amount: float) -> None:
        """Duals come early, since they often prove the flow at hand, and otherwise show the search where to look."""
        if not self._over:
            with self._budget.portion(amount) as portion:
                self._searcher.take_hint(self._prover.ascend(portion, self._searcher.pool.best))

    def _prove(self) -> None:
        if self._over:
            return
        budget, flow = self._budget, self._searcher.pool.best
        if self._threads == 1:
            with budget.portion(_PROVER_ALONE * budget.left) as portion:
                found = self._prover.finish(portion, flow)
        else:
            found = self._prove_beside_search(flow)
        if found is not None and not self._over:
            self._searcher.admit(found)

    def _prove_beside_search(self, flow: Floats) -> Floats | None:
        """One thread proves while the others search. Whichever closes the gap stops both.

        How far the search has come at that moment is a matter of timing. So a run that must repeat holds the
        search's flows back until the prover has ended, and drops them if it ended with a proof.
        """
        budget, searcher, incumbent, gap = self._budget, self._searcher, self._job.incumbent, self._job.options.gap
        proving, searching = budget.share(work=1 / self._threads), budget.share(work=1 - 1 / self._threads)
        prover_ended, work_before = False, budget.work

        def prove(proving: Budget) -> Floats | None:
            nonlocal prover_ended
            try:
                return self._prover.finish(proving, flow)
            finally:
                prover_ended = True
                if incumbent.within(gap):
                    searching.stop()

        def search(searching: Budget) -> None:
            while not (searching.exhausted or (prover_ended and not budget.repeatable)):
                searcher.play_round(searching, self._threads - 1)
                if not budget.repeatable and incumbent.within(gap):
                    proving.stop()
                    return
                if not budget.repeatable and incumbent.flow is not None and incumbent.cost < searcher.pool.cost:
                    searcher.admit(incumbent.flow)

        searcher.reporting = not budget.repeatable
        try:
            found = budget.run_all([prove, search], 2, [proving, searching])[0]
        finally:
            searcher.reporting = True
        if budget.repeatable and incumbent.within(gap):
            budget.work = work_before + proving.work
        else:
            incumbent.offer(searcher.pool.best)
        return found
