"""Rounds of annealing and recombination on one connected network."""

import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from fcnf_core import Budget, Floats, Job, Ledger, Mask, Tally
from fcnf_layers.bounds import Hint
from fcnf_layers.search.anneal import anneal, has_regions
from fcnf_layers.search.candidates import CandidateArcs
from fcnf_layers.search.pool import Pool
from fcnf_layers.search.settings import ROUNDS
from fcnf_layers.search.table import styles_for
from fcnf_layers.search.technique import Move
from fcnf_layers.search.tournament import Tournament


@dataclass(frozen=True, eq=False)
class _Outcome:
    """An anneal gives a feasible flow, and the name of the move that is credited with any improvement."""

    flow: Floats
    move: str


_Task: TypeAlias = Callable[[Generator, int, Budget], _Outcome]


class Searcher:
    """Each round anneals afresh on every thread, and then works on the best flow with what the pool has learnt.

    Rounds grow longer, so that a good flow comes early and most of the budget goes to slow cooling.
    """

    def __init__(self, job: Job) -> None:
        self._job, self._network, self._disabled = job, job.relaxation.network, job.options.disabled
        self._potential = job.relaxation.potential * ("potentials" not in self._disabled)
        self._rng = np.random.default_rng(job.options.seed)
        self._candidates = CandidateArcs(job.relaxation, everything="candidates" in self._disabled)
        self._tournament = Tournament(styles_for(job.structure, self._disabled))
        follow_ups = {"union": self._anneal_union, "reheat": self._reheat}
        self._follow_ups = [task for name, task in follow_ups.items() if name not in self._disabled]
        self._success = np.full(len(self._follow_ups), 0.5)
        self._whole = job.budget.left
        self._length = 6e-4 + 5e-6 * _open_arcs(job.relaxation.flow) + 1.5e-7 * self._network.arcs
        self._length *= 3 if has_regions(self._network) else 1
        self._shortest = self._length
        self.pool = Pool(self._network, job.relaxation.flow, grafting="graft" not in self._disabled)
        self._ledger, self._holding_back = Ledger(), False
        self.rounds = 0
        self.idle_rounds = 0
        """This many rounds in a row have not improved the best flow."""
        if job.start is not None:
            self.admit(job.start)

    def admit(self, flow: Floats) -> bool:
        """Adds a feasible flow to the pool, and says whether the best improved."""
        if improved := self.pool.add(flow):
            self.idle_rounds = 0
        if not self._holding_back:
            self._report(improved)
        return improved

    def _report(self, improved: bool) -> None:
        ledger, self._ledger = self._ledger, Ledger()
        for tally in ledger.tallies():
            self._job.ledger.add(tally)
        if improved:
            self._job.incumbent.offer(self.pool.best)

    @contextmanager
    def holding_back(self) -> Iterator[None]:
        """Tells the job nothing until the end, so that rounds can still be undone."""
        self._holding_back, before = True, self.pool.cost
        yield
        self._holding_back = False
        self._report(self.pool.cost < before)

    def checkpoint(self) -> Callable[[], None]:
        """Returns a function that undoes, once, all that has happened since."""
        saved, ledger = vars(self).copy(), Ledger()
        for tally in self._ledger.tallies():
            ledger.add(tally)
        saved |= {name: copy.deepcopy(saved[name]) for name in ("_rng", "_tournament", "_success")}
        saved |= {"pool": copy.copy(self.pool), "_ledger": ledger}
        return lambda: vars(self).update(saved)

    def plan_for(self, budget: Budget) -> None:
        """Lets the rounds grow to suit this budget."""
        self._whole = budget.left

    def can_afford(self, budget: Budget) -> bool:
        """Says whether a round would not spend all that is left on setting up."""
        return not budget.exhausted and budget.left >= self._shortest

    @property
    def hint(self) -> Hint | None:
        return self._candidates.hint

    def take_hint(self, hint: Hint) -> None:
        self._candidates.hint = hint
        for flow in hint.flows:
            self.admit(flow)

    def play_round(self, budget: Budget, threads: int) -> None:
        """Anneals afresh, follows up on the best flow, and lengthens the next round.

        Anneals run side by side in lanes, one to a thread. A large network has one lane, whose threads share its
        regions.
        """
        self.rounds += 1
        self.idle_rounds += 1
        threads = threads if self._length >= ROUNDS.worth_threads else 1
        lanes = 1 if has_regions(self._network) else threads
        width = lanes if budget.repeatable else 1  # threads spend work side by side, but share the time
        follow_up = float(np.clip(self._success.max(initial=0), *ROUNDS.follow_up)) if self._follow_ups else 0.0
        length, available = self._length, budget.left / width / (1 + follow_up)
        if available < 2 * length:
            length = available
        self._explore(budget, length, lanes, threads, self._whole / width)
        if self._follow_ups and not budget.exhausted:
            self._follow_up(budget, follow_up * length, lanes, threads)
        saturated = ROUNDS.saturation * max(_open_arcs(self.pool.best), 5) ** 2
        longest = min(ROUNDS.longest * self._whole / width, saturated)
        self._length = max(self._length, min(ROUNDS.growth * length, longest))

    def _explore(self, budget: Budget, length: float, lanes: int, threads: int, whole: float) -> None:
        """Anneals afresh in the styles that the tournament chooses, and records how they placed."""
        tournament = self._tournament
        if self._candidates.has_duals and length >= ROUNDS.guided * self._network.nodes:
            tournament.admit_guided()
        if length * len(tournament.styles) < ROUNDS.trials * whole * lanes:
            styles = tournament.styles + tournament.draw(-len(tournament.styles) % lanes, self._rng)
        elif trial := tournament.trial():
            styles, length = trial, length * min(lanes / len(trial), 1)
        elif has_regions(self._network):
            # No run is long enough to settle such a network, so two styles gain as much as one, and stay compared.
            styles, length = tournament.rivals(self._rng), length / 2
        else:
            styles = tournament.draw(lanes, self._rng, boldness=length / (ROUNDS.trials * whole))
        outcomes = self._run([partial(self._anneal_afresh, style) for style in styles], budget, length, lanes, threads)
        tournament.record(styles, np.array([self._network.cost(outcome.flow) for outcome in outcomes]))
        for outcome in outcomes:
            self._credit(outcome)

    def _follow_up(self, budget: Budget, length: float, lanes: int, threads: int) -> None:
        """Anneals the best flow again by union or by reheating, more often by the one that has lately improved it."""
        weight = self._success + 0.1
        chosen = self._rng.choice(len(weight), lanes, p=weight / weight.sum())
        outcomes = self._run([self._follow_ups[index] for index in chosen], budget, length, lanes, threads)
        for index, outcome in zip(chosen, outcomes, strict=True):
            self._success[index] += 0.25 * (self._credit(outcome) - self._success[index])

    def _credit(self, outcome: _Outcome) -> bool:
        before, improved = self.pool.cost, self.admit(outcome.flow)
        ledger = self._ledger if self._holding_back else self._job.ledger
        ledger.add(Tally("move", outcome.move, gain=before - self.pool.cost))
        return improved

    def _run(self, tasks: Sequence[_Task], budget: Budget, length: float, lanes: int, threads: int) -> list[_Outcome]:
        def limited(task: _Task, rng: Generator, share: Budget) -> _Outcome:
            with share.portion(length) as portion:
                return task(rng, threads // lanes, portion)

        return budget.run_all(
            [partial(limited, task, np.random.default_rng(self._rng.integers(2**63))) for task in tasks], lanes
        )

    def _anneal_afresh(self, style: Move, rng: Generator, threads: int, budget: Budget) -> _Outcome:
        return self._anneal(style, self._arcs_for(style, rng, budget), rng, threads, budget)

    def _reheat(self, rng: Generator, threads: int, budget: Budget) -> _Outcome:
        """Warms the best flow only so far that it changes in patches, which grafting then takes or leaves."""
        style = self._tournament.draw(1, rng)[0]
        style = replace(style, hot=max(0.4 * style.hot, style.cold), cold=0.7 * style.cold)
        arcs = self._arcs_for(style, rng, budget)
        return self._anneal(style, arcs, rng, threads, budget)

    def _anneal_union(self, rng: Generator, threads: int, budget: Budget) -> _Outcome:
        """Anneals the best flow within the arcs of a few members of the pool."""
        style, arcs = self._tournament.draw(1, rng)[0], self.pool.union(int(rng.integers(2, 9)), rng)
        style = replace(style, hot=0.7 * style.hot)
        return self._anneal(style, arcs, rng, threads, budget)

    def _anneal(self, style: Move, arcs: Mask, rng: Generator, threads: int, budget: Budget) -> _Outcome:
        with self._ledger.call("move", style.name, budget):
            flow = anneal(self._network, self._potential, arcs, self.pool.best, style, rng, budget, threads)
            return _Outcome(flow, style.name)

    def _arcs_for(self, style: Move, rng: Generator, budget: Budget) -> Mask:
        return self._candidates.draw(self.pool.best, style, rng, budget) | self.pool.union(4, rng)


def _open_arcs(flow: Floats) -> int:
    return int(np.count_nonzero(flow > 0))
