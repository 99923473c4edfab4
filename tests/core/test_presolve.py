import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fcnf_core import Budget, Ledger, Network, Options, Status, Structure, method
from fcnf_core.presolve import RULE_NAMES, presolve
from fcnf_core.standard import standardise
from small_networks import checked_cost, enumerated_optimum, networks
from small_streets import mip_optimum, mip_solution, street_networks, streets
from small_trees import single_source_networks

KIND_FOR = {
    "bypasses": "optional",
    "unprofitable": "optional",
    "long-edges": "steiner",
    "contractions": "steiner",
    "bottlenecks": "steiner",
    "junctions": "steiner",
    "parallel-arcs": "narrow",
}
HELPERS = {"unprofitable": {"bypasses"}} | {
    name: {"dead-ends"} for name in ("long-edges", "contractions", "bottlenecks", "junctions")
}


def presolved_by(network, rules=RULE_NAMES, kept=None):
    """The standard form, what is left of it, and the names of the rules that changed its number of arcs."""
    standard, ledger = standardise(network, Budget()).network, Ledger()
    found = presolve(Structure(standard), Budget(), ledger, frozenset(RULE_NAMES) - set(rules), kept)
    return standard, found, {tally.name for tally in ledger.tallies() if tally.gain}


def assert_keeps_optimum(standard, found, optimum):
    if found is not None:
        cost, flow = mip_solution(found.network)
        assert cost + found.offset == pytest.approx(optimum(standard), abs=1e-6)
        assert checked_cost(standard, found.postsolve(flow)) == pytest.approx(cost + found.offset, abs=1e-6)


@pytest.mark.parametrize("rule", RULE_NAMES)
def test_each_rule_fires_and_keeps_the_optimum(rule):
    rules, fired = {rule} | HELPERS.get(rule, set()), []

    @given(street_networks([KIND_FOR.get(rule, "heat")], (5, 12)))
    @settings(max_examples=settings().max_examples // 3)
    def check(network):
        standard, found, _ = presolved_by(network, rules)
        without = presolved_by(network, rules - {rule})[1]
        sizes = [(standard.arcs, standard.nodes, 0) if p is None else shape_of(p) for p in (found, without)]
        fired.append(sizes[0] != sizes[1])
        assert_keeps_optimum(standard, found, mip_optimum)

    check()
    assert any(fired)


def shape_of(presolved):
    return presolved.network.arcs, presolved.network.nodes, presolved.offset


@given(networks() | single_source_networks(), st.sampled_from([RULE_NAMES, *([name] for name in RULE_NAMES)]))
@settings(max_examples=3 * settings().max_examples)
def test_rules_keep_the_enumerated_optimum_of_any_network(network, rules):
    if standardise(network, Budget()).network.arcs:
        assert_keeps_optimum(*presolved_by(network, rules)[:2], enumerated_optimum)


@given(street_networks())
def test_all_rules_together_keep_the_optimum_of_streets(network):
    assert_keeps_optimum(*presolved_by(network)[:2], mip_optimum)


@given(street_networks(), st.integers(0, 99))
def test_postsolve_never_adds_to_the_cost_of_a_poor_flow(network, seed):
    standard, found, _ = presolved_by(network)
    if found is not None and found.network.arcs:
        prices = np.random.default_rng(seed).integers(0, 9, found.network.arcs)
        flow = mip_solution(found.network.replace(unit_cost=prices, fixed_cost=0))[1]
        assert checked_cost(standard, found.postsolve(flow)) <= found.network.cost(flow) + found.offset + 1e-6


def test_steiner_rules_leave_unit_costs_alone():
    steiner_rules = {"long-edges", "contractions", "bottlenecks", "junctions"}
    assert presolved_by(streets(3, "steiner", 40))[2] & steiner_rules
    assert not presolved_by(streets(3, "heat", 40))[2] & steiner_rules


def test_a_narrow_arc_does_not_displace_a_dear_one():
    pair = Network([5, 0, -5], [0, 0, 1], [1, 1, 2], [3, 5, 5], 0, [1, 10, 1])
    assert presolved_by(pair, ["parallel-arcs", "detours"])[1] is None
    assert presolved_by(pair.replace(capacity=5), ["parallel-arcs"])[1].network.arcs == 2


@given(st.data(), st.integers(1, 12), st.integers(2, 3))
def test_a_chain_of_sizes_costs_the_same_for_any_amount(data, amount, sizes):
    capacity = data.draw(
        st.lists(st.integers(1, 12), min_size=sizes, max_size=sizes).filter(lambda c: sum(c) >= amount)
    )
    fixed_cost = data.draw(st.lists(st.integers(0, 9), min_size=2 * sizes, max_size=2 * sizes))
    unit_cost = data.draw(st.sampled_from([0, np.repeat([1, 2], sizes), np.arange(2 * sizes) % 4]))
    tail = np.repeat([0, 1], sizes)
    path = Network([amount, 0, -amount], tail, tail + 1, 2 * capacity, unit_cost, fixed_cost)
    assert_keeps_optimum(*presolved_by(path, ["chains"])[:2], enumerated_optimum)


@pytest.mark.parametrize(("second_street", "arcs_left"), [([6, 8, 12.01], 3), ([3, 4, 8], 6)])
def test_sizes_are_joined_only_where_both_streets_choose_alike(second_street, arcs_left):
    tail = np.repeat([0, 1], 3)
    path = Network([9, 0, -9], tail, tail + 1, [2, 4, 6] * 2, 0, [3, 4, 6, *second_street])
    standard, found, _ = presolved_by(path, ["chains"])
    assert (standard if found is None else found.network).arcs == arcs_left


def test_only_the_kept_arcs_are_left():
    triangle = Network([1, 0, -1], [0, 0, 1], [2, 1, 2], 1, 0, [1, 5, 5])
    _, found, _ = presolved_by(triangle, kept=np.array([False, True, True]))
    assert (found.offset, found.postsolve(np.zeros(0)).tolist()) == (10, [0, 1, 1])


@pytest.mark.parametrize(
    ("presolves", "option", "shrinks"),
    [(False, "auto", False), (False, "on", True), (True, "auto", True), (True, "off", False)],
)
def test_a_method_chooses_and_the_options_overrule(presolves, option, shrinks):
    network, seen = streets(1, "heat", 40), []

    @method("first", presolves=presolves)
    def first(job):
        seen.append(job.network.arcs)
        job.incumbent.offer(job.relaxation.flow)

    result = first(network, options=Options(presolve=option))
    assert (seen[0] < network.arcs) == shrinks
    assert checked_cost(network, result.flow) == result.objective


def test_a_start_survives_the_deletion_of_its_arcs():
    network = streets(1, "heat", 40)
    cost, flow = mip_solution(network)
    idle = method("idle", presolves=True)(lambda job: None)
    assert idle(network, options=Options(start=flow)).objective == cost


def test_a_shortage_names_the_nodes_of_the_whole_network():
    path = Network([3, 0, 0, -3], [0, 1, 2], [1, 2, 3], [3, 2, 3], 1, 1)
    result = method("idle", presolves=True)(lambda job: None)(path)
    assert (result.status, result.short_nodes.tolist()) == (Status.INFEASIBLE, [2, 3])
