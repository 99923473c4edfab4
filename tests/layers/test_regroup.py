"""The move that anneals a few balanced groups of nodes at a time."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from fcnf_baselines import milp
from fcnf_core import Budget, Options
from fcnf_core.relaxation import relax
from fcnf_layers import auto
from fcnf_layers.search.moves.pivot import Pivot
from fcnf_layers.search.moves.regroup import Regroup
from fcnf_layers.search.tournament import Tournament
from small_networks import checked_cost, random_network, transportation


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from([1.0, 0.1, 1 / 3]))
def test_regrouping_keeps_the_flow_feasible_and_the_best_no_worse(seed, unit):
    network = transportation(seed, 12) if seed % 2 else random_network(seed, nodes=20, arcs=90)
    network = network.replace(supply=network.supply * unit, capacity=network.capacity * unit)
    relaxation = relax(network, Budget())
    chain = Regroup(0, 0, nodes=(3, 9)).chain(network, relaxation.flow, relaxation.potential, 0, seed)
    best = checked_cost(network, relaxation.flow)
    for temperature in (300, 30, 0):
        chain.advance(2_000_000, temperature)
        assert checked_cost(network, chain.best_flow()) <= min(best, checked_cost(network, chain.flow())) + 1e-9
        best = checked_cost(network, chain.best_flow())


def test_regrouping_alone_finds_the_optimum():
    network = transportation(1, 8)
    relaxation = relax(network, Budget())
    chain = Regroup(0, 0, nodes=(6, 12)).chain(network, relaxation.flow, relaxation.potential, 0, 0)
    for temperature in (150, 50, 0):
        chain.advance(60_000_000, temperature)
    assert checked_cost(network, chain.best_flow()) == milp(network).objective < network.cost(relaxation.flow)


def test_auto_regroups_once_it_has_duals_unless_that_is_disabled():
    network, others = transportation(0, 50), {"highs", "rising-cutoffs", "propagate"}
    for disabled in (others, others | {"regroup"}):
        result = auto(network, Budget(work_limit=0.7), Options(disabled=frozenset(disabled)))
        assert ("regroup" in {tally.name for tally in result.statistics}) == ("regroup" not in disabled)


def test_a_move_that_joins_late_gets_a_second_trial_even_if_it_loses_the_first():
    weak, strong, late = Pivot(0.1, 0.1), Pivot(0.2, 0.2), Regroup(0.7, 0.2)
    tournament = Tournament([weak, late, strong])
    assert tournament.styles == [weak, strong]
    tournament.record([weak, strong], np.array([2.0, 1.0]))
    assert tournament.trial() == []
    for _ in range(3):
        tournament.admit_guided()  # rounds that are short enough for every style use up no trial
    for _ in range(2):
        assert tournament.trial() == [late, strong]
        tournament.record([late, strong], np.array([2.0, 1.0]))
    assert tournament.trial() == []
    assert tournament.styles == [weak, strong, late]
