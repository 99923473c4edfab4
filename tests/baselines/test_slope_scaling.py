from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fcnf_baselines import adssp, dssp, first_slopes, mcf, run_adssp, run_dssp
from fcnf_core import Budget, Network, Options, Slopes
from small_networks import checked_cost, enumerated_optimum, linear_optimum, networks, random_network

# Four units to send. The wide arc looks cheaper per unit of capacity (40/100), and costs 40 against 12.
MISLEADING = Network([4, -4], [0, 0], [1, 1], [100, 4], 0.0, [40, 12])


@given(networks(), st.sampled_from(get_args(Slopes)))
def test_flows_are_feasible_and_the_bound_is_true(network, slopes):
    optimum = enumerated_optimum(network)
    for baseline in (mcf, dssp, adssp):
        result = baseline(network, options=Options(slopes=slopes))
        assert result.objective == pytest.approx(checked_cost(network, result.flow))
        assert result.lower_bound <= optimum + 1e-9


@pytest.mark.parametrize(
    ("kind", "expected"),
    [("trans", [1, 2]), ("unitflow", [41, 14]), ("max_flow", [1.4, 5]), ("multi_unit", [21, 8])],
)
def test_first_slopes(kind, expected):
    assert first_slopes(MISLEADING.replace(unit_cost=[1, 2]), kind) == pytest.approx(expected)


def test_unknown_slopes_are_refused():
    with pytest.raises(ValueError, match="not 'steep'"):
        first_slopes(MISLEADING, "steep")


@pytest.mark.parametrize("seed", range(3))
def test_the_first_solve_is_the_min_cost_flow_at_the_first_slopes(seed):
    network = random_network(seed)
    slopes = network.unit_cost + network.fixed_cost
    assert run_dssp(network, Budget(), "unitflow", iterations=1) @ slopes == linear_optimum(network, slopes)


def test_rescaling_escapes_a_misleading_first_slope():
    assert run_dssp(MISLEADING, Budget(), iterations=1).tolist() == [4, 0]
    assert run_dssp(MISLEADING, Budget()).tolist() == [0, 4]


def test_each_baseline_improves_on_the_one_before():
    costs = np.array([[run(random_network(seed)).objective for run in (mcf, dssp, adssp)] for seed in range(20)])
    assert (costs[:, 1:] <= costs[:, :1]).all()
    assert costs[:, 2].mean() < costs[:, 1].mean() < costs[:, 0].mean()


@pytest.mark.parametrize("run", [run_dssp, run_adssp])
def test_every_improvement_is_offered(run):
    network, offers = random_network(1), []
    best = run(network, Budget(), offer=offers.append)
    costs = [checked_cost(network, flow) for flow in offers]
    assert len(costs) > 1
    assert costs == sorted(set(costs), reverse=True)
    assert offers[-1] is best


@pytest.mark.parametrize("run", [run_dssp, run_adssp])
def test_an_infeasible_network_gives_no_flow(run):
    assert run(MISLEADING.replace(capacity=1.0), Budget()) is None


@pytest.mark.parametrize("baseline", [dssp, adssp])
def test_a_spent_budget_ends_the_run_after_one_solve(baseline):
    network = random_network(1)
    assert baseline(network, Budget(work_limit=0)).objective == mcf(network).objective > baseline(network).objective
