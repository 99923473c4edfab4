"""Rounds of annealing and recombination on one connected network."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from fcnf_core import Budget, Floats, Job, Mask
from fcnf_layers.bounds import Hint
from fcnf_layers.search.anneal import anneal, has_regions, is_ample
from fcnf_layers.search.candidates import Candidates
from fcnf_layers.search.pool import Pool
from fcnf_layers.search.starts import make_start, starts_within
from fcnf_layers.search.styles import Style, Tournament, styles_for

_Task: TypeAlias = Callable[[Generator, int, Budget], Floats]

_GROWTH = 2.5
_LONGEST = 0.4  # of the whole budget
_SATURATION = 1e-4  # times the square of the number of open arcs: past this length, restarts earn more
_HEATS = 0.1  # every style runs in each round that then takes less than this share of the whole budget
_FOLLOW_UP = (0.1, 0.5)  # the least and the most that recombining gets, beside the anneals before it
_OTHER_START = 0.25
_WORTH_THREADS = 3e-3  # a shorter anneal is mostly Python, and threads would only wait for each other


class Searcher:
    """Each round anneals afresh on every thread, and then works on the best flow with what the pool has learnt.

    Rounds grow longer, so that a good flow comes early and most of the budget goes to slow cooling.
    """

    def __init__(self, job: Job) -> None:
        self._job, self._network, self._disabled = job, job.relaxation.network, job.options.disabled
        self._potential = job.relaxation.potential * ("potentials" not in self._disabled)
        self._rng = np.random.default_rng(job.options.seed)
        self._candidates = Candidates(job.relaxation, everything="candidates" in self._disabled)
        self._tournament = Tournament(styles_for(self._network, self._disabled))
        follow_ups = {"union": self._anneal_union, "reheat": self._reheat}
        self._follow_ups = [task for name, task in follow_ups.items() if name not in self._disabled]
        self._success = np.full(len(self._follow_ups), 0.5)
        self._whole = job.budget.left
        self._length = 6e-4 + 5e-6 * _open_arcs(job.relaxation.flow) + 1.5e-7 * self._network.arcs
        self._length *= 3 if has_regions(self._network) else 1
        self.shortest = self._length
        """A round with less than this would spend it all on setting up."""
        self.pool = Pool(self._network, job.relaxation.flow, grafting="graft" not in self._disabled)
        self.reporting = True
        """Whether improvements go to the job's incumbent as they are found."""
        self.rounds = 0
        self.idle_rounds = 0
        """How many rounds in a row have not improved the best flow."""
        if job.start is not None:
            self.admit(job.start)

    def admit(self, flow: Floats) -> bool:
        if improved := self.pool.add(flow):
            self.idle_rounds = 0
            if self.reporting:
                self._job.incumbent.offer(self.pool.best)
        return improved

    @property
    def hint(self) -> Hint | None:
        return self._candidates.hint

    def take_hint(self, hint: Hint) -> None:
        self._candidates.hint = hint
        for flow in hint.flows:
            self.admit(flow)

    def play_round(self, budget: Budget, threads: int) -> None:
        self.rounds += 1
        self.idle_rounds += 1
        threads = threads if self._length >= _WORTH_THREADS else 1
        lanes = 1 if has_regions(self._network) else threads
        width = lanes if budget.repeatable else 1  # threads spend work side by side, but share the time
        follow_up = float(np.clip(self._success.max(initial=0), *_FOLLOW_UP)) if self._follow_ups else 0.0
        length, available = self._length, budget.left / width / (1 + follow_up)
        if available < 2 * length:
            length = available
        self._explore(budget, length, lanes, threads, self._whole / width)
        if self._follow_ups and not budget.exhausted:
            self._follow_up(budget, follow_up * length, lanes, threads)
        saturated = _SATURATION * max(_open_arcs(self.pool.best), 5) ** 2
        longest = min(_LONGEST * self._whole / width, saturated)
        self._length = max(self._length, min(_GROWTH * length, longest))

    def _explore(self, budget: Budget, length: float, lanes: int, threads: int, whole: float) -> None:
        tournament = self._tournament
        if length * len(tournament.styles) < _HEATS * whole * lanes:
            styles = tournament.styles + tournament.draw(-len(tournament.styles) % lanes, self._rng)
        elif has_regions(self._network):
            # No run is long enough to settle such a network, so two styles gain as much as one, and stay compared.
            styles, length = tournament.rivals(self._rng), length / 2
        else:
            styles = tournament.draw(lanes, self._rng, boldness=length / (_HEATS * whole))
        flows = self._run([partial(self._anneal_afresh, style) for style in styles], budget, length, lanes, threads)
        tournament.record(styles, np.array([self._network.cost(flow) for flow in flows]))
        for flow in flows:
            self.admit(flow)

    def _follow_up(self, budget: Budget, length: float, lanes: int, threads: int) -> None:
        weight = self._success + 0.1
        chosen = self._rng.choice(len(weight), lanes, p=weight / weight.sum())
        flows = self._run([self._follow_ups[index] for index in chosen], budget, length, lanes, threads)
        for index, flow in zip(chosen, flows, strict=True):
            self._success[index] += 0.25 * (self.admit(flow) - self._success[index])

    def _run(self, tasks: Sequence[_Task], budget: Budget, length: float, lanes: int, threads: int) -> list[Floats]:
        def limited(task: _Task, rng: Generator, share: Budget) -> Floats:
            with share.portion(length) as portion:
                return task(rng, threads // lanes, portion)

        return budget.run_all([partial(limited, task, self._rng.spawn(1)[0]) for task in tasks], lanes)

    def _anneal_afresh(self, style: Style, rng: Generator, threads: int, budget: Budget) -> Floats:
        flow, arcs = self.pool.best, self._arcs_for(style, rng, budget)
        starts = starts_within(budget.left, int(np.count_nonzero(arcs)), self._disabled)
        if starts and is_ample(budget.left, _open_arcs(flow)) and rng.random() < _OTHER_START:
            flow = make_start(str(rng.choice(starts)), self._network, arcs, flow, self._job.options, rng, budget)
        return anneal(self._network, self._potential, arcs, flow, style, rng, budget, threads)

    def _reheat(self, rng: Generator, threads: int, budget: Budget) -> Floats:
        """Warms the best flow only so far that it changes in patches, which grafting then takes or leaves."""
        style = self._tournament.draw(1, rng)[0]
        style = replace(style, hot=max(0.4 * style.hot, style.cold), cold=0.7 * style.cold)
        arcs = self._arcs_for(style, rng, budget)
        return anneal(self._network, self._potential, arcs, self.pool.best, style, rng, budget, threads)

    def _anneal_union(self, rng: Generator, threads: int, budget: Budget) -> Floats:
        style, arcs = self._tournament.draw(1, rng)[0], self.pool.union(int(rng.integers(2, 9)), rng)
        style = replace(style, hot=0.7 * style.hot)
        return anneal(self._network, self._potential, arcs, self.pool.best, style, rng, budget, threads)

    def _arcs_for(self, style: Style, rng: Generator, budget: Budget) -> Mask:
        # The simplex behind a switch chooses its own arcs, and needs those that only suit other open sets.
        per_node = 50 if style.move == "switch" else 8
        return self._candidates.draw(self.pool.best, per_node, rng, budget) | self.pool.union(4, rng)


def _open_arcs(flow: Floats) -> int:
    return int(np.count_nonzero(flow > 0))
