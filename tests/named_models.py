"""Small named models, and their optima by a MIP that is written directly from the meanings of the columns."""

import math

import numpy as np
from hypothesis import strategies as st
from ortools.linear_solver import pywraplp

import fcnf

ODD_NAMES = ["007", "7", "NA", "=1+1", "'=x", "Mühle", "a,b", 'a "b"', "x;y", "-3", "+A", "@B", "Total", "name", "東京"]
_FLOWS = ("supply", "demand", "capacity", "min_flow")
_PRICES = ("unit_cost", "unmet_cost")
_MOST_FLOW = 200


@st.composite
def tables(draw, spare_supply=None):
    """The keywords of each node and each arc, and whether supply is spare. Bounded, but not always feasible."""

    def sometimes(strategy, otherwise=None):
        return draw(strategy) if draw(st.integers(0, 3)) == 3 else otherwise

    spare = draw(st.booleans()) if spare_supply is None else spare_supply
    names = draw(st.lists(st.sampled_from(ODD_NAMES), min_size=2, max_size=5, unique=True))
    nodes = [
        {
            "name": name,
            "supply": sometimes(st.integers(1, 4), 0),
            "demand": draw(st.integers(0, 4)),
            "capacity": sometimes(st.integers(0, 14)),
            "fixed_cost": sometimes(st.integers(1, 20), 0),
            "unmet_cost": sometimes(st.integers(0, 15)),
        }
        for name in names
    ]
    lacking = sum(node["demand"] - node["supply"] for node in nodes)
    sheddable = sum(node["demand"] for node in nodes if node["unmet_cost"] is not None)
    lacking += draw(st.integers(-sheddable, 5 if spare else 0))
    nodes[0]["supply" if lacking > 0 else "demand"] += abs(lacking)

    arcs = []
    ends = [(draw(st.sampled_from(names[:later])), names[later]) for later in range(1, len(names))]
    for tail, head in ends + draw(st.lists(st.tuples(*[st.sampled_from(names)] * 2), max_size=4)):
        arc = {"capacity": sometimes(st.integers(0, 12)), "built": sometimes(st.just(True), False)}
        arc |= {"unit_cost": draw(st.integers(0, 5)), "fixed_cost": draw(st.integers(0, 20))}
        quirk = draw(st.sampled_from(["none", "none", "two_way", "two_way", "forced", "gainful"]))
        if quirk == "two_way":
            tail, head, arc["two_way"] = head, tail, True
        elif quirk != "none":
            arc["capacity"] = draw(st.integers(1, 12))
            arc |= {"min_flow": 1} if quirk == "forced" else {"unit_cost": -arc["unit_cost"]}
        arcs.append({"tail": tail, "head": head, **arc})
    return nodes, arcs, spare


def model_of(nodes, arcs, spare_supply, flow_unit=1.0, cost_unit=1.0):
    """Every amount of flow is multiplied by `flow_unit`, and the cost of every plan by `cost_unit`."""
    factors = (
        dict.fromkeys(_FLOWS, flow_unit) | dict.fromkeys(_PRICES, cost_unit / flow_unit) | {"fixed_cost": cost_unit}
    )
    model = fcnf.Model(spare_supply=spare_supply)
    for add, rows in ((model.add_node, nodes), (model.add_arc, arcs)):
        for row in rows:
            add(**{key: value * factors[key] if key in factors and value else value for key, value in row.items()})
    return model


def direct_optimum(nodes, arcs, spare_supply):
    """Infinity if there is no feasible plan."""
    solver = pywraplp.Solver.CreateSolver("SCIP")
    inflow, outflow, costs = {n["name"]: [] for n in nodes}, {n["name"]: [] for n in nodes}, []

    def charge_for(amount, row):
        is_open = solver.BoolVar("")
        solver.Add(amount <= (_MOST_FLOW if row["capacity"] is None else row["capacity"]) * is_open)
        costs.append(0 if row.get("built") else row["fixed_cost"] * is_open)

    for arc in arcs:
        directions = [(arc["tail"], arc["head"]), (arc["head"], arc["tail"])][: 2 if arc.get("two_way") else 1]
        flows = [solver.NumVar(arc.get("min_flow", 0), _MOST_FLOW, "") for _ in directions]
        for (tail, head), flow in zip(directions, flows, strict=True):
            outflow[tail].append(flow)
            inflow[head].append(flow)
        costs.append(arc["unit_cost"] * sum(flows))
        charge_for(sum(flows), arc)
    for node in nodes:
        given = solver.NumVar(0 if spare_supply else node["supply"], node["supply"], "")
        unmet = solver.NumVar(0, 0 if node["unmet_cost"] is None else node["demand"], "")
        solver.Add(given + sum(inflow[node["name"]]) == node["demand"] - unmet + sum(outflow[node["name"]]))
        costs.append((node["unmet_cost"] or 0) * unmet)
        charge_for(given + sum(inflow[node["name"]]), node)
    solver.Minimize(sum(costs))
    status = solver.Solve()
    assert status in (solver.OPTIMAL, solver.INFEASIBLE)
    return round(solver.Objective().Value()) if status == solver.OPTIMAL else math.inf


def optimum(problem, **options):
    """By fcnf, with proof. Infinity if the problem is infeasible."""
    solution = fcnf.solve(problem, "milp", threads=1, **options)
    assert solution.status in ("optimal", "infeasible")
    return math.inf if solution.flow is None else solution.objective


def assert_same_model(first, second):
    assert list(map(str, first.nodes.name)) == list(map(str, second.nodes.name))
    for ours, theirs in ((first.nodes, second.nodes), (first.arcs, second.arcs)):
        for column in vars(ours).keys() - {"name", "other"}:
            np.testing.assert_array_equal(getattr(ours, column), getattr(theirs, column), err_msg=column)
