import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from fcnf_core import Budget, Network, Status, method, relaxation
from fcnf_core.mincost.scaling import scaled_flows
from small_networks import checked_cost, linear_optimum, random_network


@given(st.integers(0, 10**6), st.integers(4, 60), st.integers(60, 900), st.sampled_from([1.0, 0.1]), st.booleans())
@example(0, 4, 241, 0.1, True)  # no supply at all, so all the flow circulates
def test_scaling_ends_at_the_optimum_of_or_tools(seed, nodes, arcs, unit, gainful):
    network = random_network(seed, nodes, arcs)
    cost = network.unit_cost - 2 * gainful
    scaled = network.replace(supply=network.supply * unit, capacity=network.capacity * unit, unit_cost=cost)
    flows = [flow for flow, _ in scaled_flows(scaled, cost, Budget())]
    assert all(np.abs(scaled.excess(flow)).max() < 1e-7 for flow in flows)
    assert flows[-1] @ cost / unit == pytest.approx(linear_optimum(network, cost))


@method("relaxed")
def relaxed(job):
    job.incumbent.offer(job.relaxation.flow)


def test_the_relaxation_by_scaling_is_feasible_and_its_bound_close(monkeypatch):
    network = random_network(5, 200, 4000)
    exact = relaxed(network).lower_bound
    monkeypatch.setattr(relaxation, "_SCALING_NODES", 0)
    result = relaxed(network)
    assert checked_cost(network, result.flow) == pytest.approx(result.objective)
    assert (1 - relaxation._SCALING_GAP) * exact <= result.lower_bound < exact


def test_a_network_that_scaling_cannot_balance_is_proved_infeasible(monkeypatch):
    monkeypatch.setattr(relaxation, "_SCALING_NODES", 0)
    result = relaxed(Network([50, -50], [0] * 30, [1] * 30, 1, 1, 1))
    assert (result.status, list(result.short_nodes)) == (Status.INFEASIBLE, [1])
