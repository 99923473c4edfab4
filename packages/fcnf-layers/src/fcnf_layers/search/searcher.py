"""Rounds of annealing and recombination on one connected network."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from fcnf_core import Budget, Floats, Job, Mask
from fcnf_layers.bounds import Hint
from fcnf_layers.search.anneal import anneal, has_regions
from fcnf_layers.search.candidates import Candidates
from fcnf_layers.search.pool import Pool
from fcnf_layers.search.starts import make_start, starts_within
from fcnf_layers.search.styles import Style, Tournament, styles_for

P = dict(starts=0.3, growth=2.0, cap=0.2, merge=0.35, mhot=0.7, lo=2, hi=8, reheat=0.3, rhot=0.4, first=1.0)


class Searcher:
    """Each round anneals afresh on every thread, then recombines the pool. Rounds grow longer as they go."""

    def __init__(self, job: Job) -> None:
        self._job, self._network, self._disabled = job, job.relaxation.network, job.options.disabled
        self._rng = np.random.default_rng(job.options.seed)
        self._candidates = Candidates(job.relaxation)
        self._tournament = Tournament(styles_for(self._network, self._disabled))
        self.pool = Pool(self._network, job.relaxation.flow)
        self.reporting = True
        """Whether improvements go to the job's incumbent as they are found."""
        self.idle_rounds = 0
        """How many rounds in a row have not improved the best flow."""
        self._length = P["first"] * (5e-4 + 2e-6 * np.count_nonzero(job.relaxation.flow) + 1e-7 * self._network.arcs)
        self._longest = P["cap"] * job.budget.left
        self._rounds = 0
        self.admit(job.relaxation.flow, *(() if job.start is None else (job.start,)))

    def admit(self, *flows: Floats) -> None:
        if sum(self.pool.add(flow) for flow in flows):
            self.idle_rounds = 0
            if self.reporting:
                self._job.incumbent.offer(self.pool.best)

    def take_hint(self, hint: Hint) -> None:
        self._candidates.hint = hint
        self.admit(*hint.flows)

    def play_round(self, budget: Budget, threads: int) -> None:
        self.idle_rounds += 1
        self._rounds += 1
        lanes = 1 if has_regions(self._network) else threads
        left = budget.left / (lanes if budget.repeatable else 1)
        if left < 2.2 * self._length * (1 + P["merge"]):
            self._length = left / (1 + P["merge"])
        length = self._length
        if not self._tournament.styles:
            budget.charge(budget.work_left)
            return
        self._explore(budget, length, lanes, threads)
        if not budget.exhausted:
            tasks = [partial(self._recombine, rng, threads // lanes) for rng in self._rng.spawn(lanes)]
            self.admit(*self._run(tasks, budget, P["merge"] * length, lanes))
        self._length = min(P["growth"] * length, max(self._longest / (lanes if budget.repeatable else 1), 1e-3))

    def _explore(self, budget: Budget, length: float, lanes: int, threads: int) -> None:
        tournament = self._tournament
        styles = tournament.draw(lanes, self._rng)
        if length * len(tournament.styles) < 0.15 * self._longest:
            styles = tournament.styles + tournament.draw(-len(tournament.styles) % lanes, self._rng)
        tasks = [partial(self._anneal_afresh, style, self._rng.spawn(1)[0], threads // lanes) for style in styles]
        flows = self._run(tasks, budget, length, lanes)
        costs = np.array([self._network.cost(flow) for flow in flows])
        tournament.record(styles, costs)
        if P.get("log"):
            print("%.3f L=%.4f" % (budget.spent, length), [(self._tournament.styles.index(s), round((c / P["log"] - 1) * 100, 3)) for s, c in zip(styles, costs.tolist())], round((self.pool.cost / P["log"] - 1) * 100, 3))
        self.admit(*flows)

    def _run(self, tasks: list[Callable[[Budget], Floats]], budget: Budget, length: float, lanes: int) -> list[Floats]:
        def limited(task: Callable[[Budget], Floats], share: Budget) -> Floats:
            with share.portion(length) as portion:
                return task(portion)

        return budget.run_all([partial(limited, task) for task in tasks], lanes)

    def _anneal_afresh(self, style: Style, rng: np.random.Generator, threads: int, budget: Budget, fresh=True) -> Floats:
        flow = self.pool.best
        arcs = self._candidates.draw(flow, rng, budget) | self.pool.union(4, rng)
        if style.move == "switch" and self._network.arcs < 50_000:
            arcs = np.ones(self._network.arcs, np.bool_)
        starts = starts_within(budget.left, int(np.count_nonzero(arcs)), self._disabled)
        if starts and fresh and rng.random() < P["starts"]:
            flow = make_start(str(rng.choice(starts)), self._network, arcs, flow, self._job.options, rng, budget)
        return anneal(self._network, self._job.relaxation.potential, arcs, flow, style, rng, budget, threads)

    def _recombine(self, rng: np.random.Generator, threads: int, budget: Budget) -> Floats:
        style = self._tournament.draw(1, rng)[0]
        if rng.random() < P["reheat"]:
            return self._anneal_afresh(replace(style, hot=P["rhot"] * style.hot, cold=style.cold * 0.7), rng, threads, budget, False)
        arcs = self.pool.union(int(rng.integers(P["lo"], P["hi"] + 1)), rng)
        style = replace(style, hot=P["mhot"] * style.hot)
        return anneal(self._network, self._job.relaxation.potential, arcs, self.pool.best, style, rng, budget, threads)
