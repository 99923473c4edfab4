"""Rules against enumeration, on models so small that every whole flow and every set of openings can be tried."""

import math
import random
from itertools import product

import highspy
import numpy as np
import pytest

import fcnf
from fcnf import InputError, Model, Status


def random_rows(seed):
    rng = random.Random(seed)

    def sometimes(share, **values):
        return values if rng.random() < share else {}

    def openings():
        return sometimes(0.12, force=rng.choice(["open", "closed"])) | {"other": {"permit": rng.randint(-1, 3)}}

    nodes = [{"supply": rng.randint(2, 6)}, sometimes(0.5, supply=rng.randint(1, 4))]
    for _ in range(2):
        price = rng.choice([{}, {"skip_cost": rng.randint(0, 25)}, {"skip_cost": rng.randint(10, 40)}])
        nodes.append(
            {"demand": rng.randint(1, 3), **price} | sometimes(0.3, single_source=True) | sometimes(0.1, supply=2)
        )
    for node in nodes:
        node |= sometimes(0.5, fixed_cost=rng.randint(1, 9)) | sometimes(0.2, unit_cost=rng.randint(-2, 2))
        node |= sometimes(0.12, min_if_open=rng.randint(1, 4)) | openings()
    arcs = []
    for ends in [(0, 1), (0, 2), (1, 3), (2, 3), tuple(rng.sample(range(4), 2))]:
        arc = {
            "capacity": rng.randint(2, 4),
            "fixed_cost": rng.randint(0, 9),
            "unit_cost": rng.randint(0, 3),
        } | openings()
        kinds = [{"two_way": True}, {"min_if_open": 2}, {"unit_cost": -2}, {"capacity": 1, "max_copies": 3}, {}, {}]
        kinds += [{"capacity": 1, "max_copies": 2, "two_way": True}] + [{"min_flow": 1}] * ("force" not in arc)
        arcs.append((ends, arc | rng.choice(kinds)))
    limits = [
        {"per": "arc", "sum": "permit", rng.choice(["min", "max"]): rng.randint(2, 6)},
        {"per": "node", rng.choice(["min", "max"]): rng.randint(2, 4)},
        {"per": "served", "sum": "demand", "min": rng.randint(1, 3)},
        {"per": "throughput", "where": "name=1", rng.choice(["min", "max"]): rng.randint(1, 3)},
    ]
    return nodes, arcs, rng.sample(limits, rng.randint(0, 2))


def model_of(nodes, arcs, limits):
    model = Model(spare_supply=True)
    for name, node in enumerate(nodes):
        model.add_node(name, **node)
    for ends, arc in arcs:
        model.add_arc(*ends, **arc)
    for limit in limits:
        model.add_limit(limit["per"], **limit)
    return model


def counts(row, amount, each):
    most = 0 if row.get("force") == "closed" else row.get("max_copies", 1)
    possible = range(row.get("force") == "open", most + 1)
    return [count for count in possible if count * row.get("min_if_open", 0) <= amount <= count * each]


def least_cost(nodes, arcs, limits):
    def keeps(per, total):
        own = [limit for limit in limits if limit["per"] == per]
        return all(limit.get("min", -math.inf) <= total <= limit.get("max", math.inf) for limit in own)

    def cheapest(rows, options, per, weights):
        kept = (chosen for chosen in product(*options) if keeps(per, np.dot(chosen, weights)))
        return min((np.dot(chosen, [row.get("fixed_cost", 0) for row in rows]) for chosen in kept), default=math.inf)

    best, rows = math.inf, [arc for _, arc in arcs]
    most = [arc["capacity"] * arc.get("max_copies", 1) for arc in rows]
    least = [-top if arc.get("two_way") else arc.get("min_flow", 0) for arc, top in zip(rows, most, strict=True)]
    services = [[node.get("demand", 0), 0][: 1 + ("skip_cost" in node)] for node in nodes]
    for flow in product(*(range(low, top + 1) for low, top in zip(least, most, strict=True))):
        inflow, outflow, feeds = [0] * 4, [0] * 4, [0] * 4
        for (ends, _), amount in zip(arcs, flow, strict=True):
            start, end = ends if amount >= 0 else ends[::-1]
            outflow[start] += abs(amount)
            inflow[end] += abs(amount)
            feeds[end] += amount != 0
        if any(node.get("single_source") and count > 1 for node, count in zip(nodes, feeds, strict=True)):
            continue
        for served in product(*services):
            through = [out + own for out, own in zip(outflow, served, strict=True)]
            if not all(0 <= through[at] - inflow[at] <= nodes[at].get("supply", 0) for at in range(4)):
                continue
            if not (keeps("served", sum(served)) and keeps("throughput", through[1])):
                continue
            cost = sum(arc["unit_cost"] * abs(amount) for arc, amount in zip(rows, flow, strict=True))
            cost += sum(node.get("unit_cost", 0) * through[at] for at, node in enumerate(nodes))
            cost += sum(node.get("skip_cost", 0) for node, own in zip(nodes, served, strict=True) if not own)
            copies = [counts(arc, abs(amount), arc["capacity"]) for arc, amount in zip(rows, flow, strict=True)]
            cost += cheapest(rows, copies, "arc", [arc["other"]["permit"] for arc in rows])
            cost += cheapest(nodes, [counts(nodes[at], through[at], 99) for at in range(4)], "node", [1] * 4)
            best = min(best, cost)
    return best


def optimum_of_file(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)).name == "kOk"
    highs.run()
    return highs.getObjectiveValue() if highs.getModelStatus().name == "kOptimal" else math.inf


@pytest.mark.parametrize("seed", range(45))
def test_any_mix_of_rules_gives_the_enumerated_optimum(seed, tmp_path):
    rows = random_rows(seed)
    model, right = model_of(*rows), least_cost(*rows)
    solution = fcnf.solve(model, work_limit=5, threads=1)
    if right == math.inf:
        assert solution.status is Status.INFEASIBLE
        return
    assert (solution.status, solution.objective) == (Status.OPTIMAL, pytest.approx(right))
    fcnf.write(solution, tmp_path / "plan.json")
    verdict = fcnf.check(model, tmp_path / "plan.json")
    assert (verdict.faults, verdict.objective) == ((), pytest.approx(right))
    if model.rule_names:
        fcnf.write(model, tmp_path / "model.mps")
        assert optimum_of_file(tmp_path / "model.mps") == pytest.approx(right)
        assert fcnf.solve(fcnf.read(tmp_path / "model.mps"), work_limit=5, threads=1).objective == pytest.approx(right)


def depots(scale=1.0):
    """Alone, Near serves both shops for 10 + 8, and Far for 30 + 16."""
    model = Model(spare_supply=True)
    for name, cost in (("Near", 10), ("Far", 30)):
        model.add_node(name, supply=10 * scale, fixed_cost=cost, other={"kind": "depot"})
    for shop in "AB":
        model.add_node(shop, demand=4 * scale)
        for name, cost in (("Near", 1), ("Far", 2)):
            model.add_arc(name, shop, unit_cost=cost / scale, other={"co2": 3 - cost})
    return model


@pytest.mark.parametrize("scale", [1e-9, 1 / 3, 1e12])
def test_the_unit_of_flow_does_not_matter(scale):
    model = depots(scale)
    model.add_limit("Emissions", sum="co2", per="flow", max=14.5 * scale)
    solution = fcnf.solve(model, work_limit=2)
    assert (solution.status, solution.objective) == (Status.OPTIMAL, pytest.approx(46))


@pytest.mark.parametrize("small", [1e-3, 1e-6])
def test_a_trickle_pays_for_its_arc(small):
    model = Model(spare_supply=True)
    model.add_node("Plant", supply=1e6, force="open")
    for name, demand in (("Hub", 0), ("City", 1e5), ("Hut", small)):
        model.add_node(name, demand=demand)
    for tail, head, cost in (("Plant", "City", 1), ("Plant", "Hub", 500), ("Hub", "City", 7), ("Hub", "Hut", 1)):
        model.add_arc(tail, head, fixed_cost=cost)
    model.set_limits(budget=1000)
    solution = fcnf.solve(model, work_limit=2)
    assert (solution.status, solution.objective) == (Status.OPTIMAL, 502)


def test_a_limit_can_have_a_site_open_and_idle_and_a_dearer_size_taken():
    model = depots()
    model.add_limit("Depots", per="node", where="kind=depot", min=2)
    model.change_arc(("Near", "A"), length_m=2)
    model.add_size("steel", capacity=5, fixed_cost_per_m=0.25, other={"loss_per_m": 3})
    model.add_size("lined", capacity=5, fixed_cost_per_m=1, other={"loss_per_m": 1})
    model.add_limit("Loss", sum="loss", per="arc", max=2)
    solution = fcnf.solve(model, work_limit=2)
    assert solution.objective == 40 + 8 + 2
    assert solution.to_open.tolist() == [True, True, False, False]
    assert solution.throughput[1] == 0
    assert solution.size[0] == "lined"
    assert [(limit.name, limit.total) for limit in solution.limits] == [("Depots", 2), ("Loss", 2)]
    assert fcnf.check(model, solution).valid
    assert fcnf.solve(model, start=solution, work_limit=0).objective == solution.objective
    assert "A limit is broken: Depots 1 (at least 2)." in fcnf.check(model, solution.flow).faults


def test_at_most_one_option_is_built_beside_rules():
    model = Model(spare_supply=True)
    model.add_node("Plant", supply=9, force="open")
    model.add_node("Town", demand=5)
    for capacity, cost in ((2, 1), (3, 1), (6, 10)):
        model.add_arc("Plant", "Town", capacity=capacity, fixed_cost=cost, option_of="main")
    assert fcnf.solve(model, work_limit=2).flow.tolist() == [0, 0, 5]


def test_limits_hold_under_diversity():
    model = depots()
    model.diversity = "thermos"
    model.add_limit("Emissions", sum="co2", per="flow", max=15)
    solution = fcnf.solve(model, work_limit=2)
    assert (solution.objective, solution.limits[0].total) == (46, 8)


def test_infeasible_limits_say_how_far_they_must_move():
    model = depots()
    model.add_limit("Emissions", sum="co2", per="flow", max=10)
    model.set_limits(budget=20)
    assert fcnf.solve(model, work_limit=2).explanation.splitlines() == [
        "No plan keeps the limits. Any one of these moves would allow one:",
        "  the max of 'Emissions' must rise by 6, from 10 to 16",
        "  the max of 'Budget' must rise by 10, from 20 to 30",
    ]
    model.set_limits(budget=5, open_at_most=0)
    model.remove_limit("Emissions")
    assert fcnf.solve(model, work_limit=2).explanation.splitlines() == [
        "No plan keeps the limits. It takes these moves together:",
        "  the max of 'Budget' must rise by 5, from 5 to 10",
        "  the max of 'Open sites' must rise by 1, from 0 to 1",
    ]


def test_a_limit_is_not_missed_by_the_solvers_tolerance():
    model = depots()
    model.set_limits(budget=10 - 1e-7)
    assert fcnf.solve(model, work_limit=2).explanation.endswith("from 9.9999999 to 10.")


def test_a_rule_that_is_no_limit_is_named_when_it_is_to_blame():
    model = depots()
    model.change_node("A", single_source=True)
    for depot in ("Near", "Far"):
        model.change_arc((depot, "A"), capacity=3)
    assert fcnf.solve(model, work_limit=2).explanation.endswith("There would be one without single_source.")
    model.change_arc(("Far", "A"), force="closed")
    assert "Far -> A (closed)" in fcnf.solve(model, work_limit=2).explanation


@pytest.mark.parametrize("method", ["irls", "l3", "mcf", "adssp", "milp"])
def test_other_methods_refuse_a_rule_by_name(method):
    model = depots()
    model.change_node("A", single_source=True)
    with pytest.raises(InputError, match=f"{method} cannot honour single_source"):
        fcnf.solve(model, method)


def test_a_cycle_that_gains_without_end_is_refused():
    model = depots()
    model.add_arc("A", "Near", unit_cost=-5)
    model.set_limits(budget=100)
    with pytest.raises(InputError, match="on a cycle that gains and has no capacity"):
        fcnf.solve(model)


def test_neighbourhoods_improve_a_large_plan_and_repeat():
    rng, model = np.random.default_rng(0), Model(spare_supply=True)
    sites, shops = rng.random((12, 2)), rng.random((40, 2))
    for site in range(len(sites)):
        model.add_node(f"site {site}", supply=45, fixed_cost=30)
    for shop, place in enumerate(shops):
        model.add_node(shop, demand=int(rng.integers(3, 9)), single_source=True)
        for site, distance in enumerate(np.hypot(*(sites - place).T)):
            model.add_arc(f"site {site}", shop, unit_cost=round(10 * distance, 2))
    model.add_node("yard", fixed_cost=1)  # with this, the search for sites leaves the model alone
    first, second = (fcnf.solve(model, work_limit=1.5, threads=2) for _ in range(2))
    assert np.array_equal(first.flow, second.flow)
    assert np.count_nonzero(first.flow) == len(shops)
    assert first.gap < 0.05
    assert any(tally.name == "neighbourhoods" and tally.calls > 1 for tally in first.statistics)


def test_a_what_if_leaves_the_model_alone_and_is_compared():
    model = depots()
    before, dearer = fcnf.solve(model, work_limit=1), model.copy()
    dearer.change_node("Near", force="closed")
    dearer.change_arc(1, unit_cost=3, other={"co2": 9})
    after = fcnf.solve(dearer, start=before, work_limit=1)
    assert (model.nodes.force, model.arcs.unit_cost[1], model.arcs.other["co2"][1]) == (None, 2, 1)
    comparison = fcnf.compare(before, after)
    assert comparison.change == 30 + 20 - 18
    assert comparison.only_first == ("Near -> A", "Near -> B", "node Near")
    assert comparison.only_second == ("Far -> A", "Far -> B", "node Far")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda model: model.change_node("Naer", supply=1), "did you mean 'Near'"),
        (lambda model: model.change_node("Near", suply=1), "did you mean 'supply'"),
        (lambda model: model.change_node("Near", force="maybe"), "must be open or closed"),
        (lambda model: model.change_arc(("A", "B"), capacity=1), "there is no such arc"),
        (lambda model: model.change_arc(9, capacity=1), "a position below 4"),
        (lambda model: model.change_arc(0, max_copies=1.5), "must be a whole number"),
        (lambda model: model.change_arc(0, two_way=True, min_if_open=1), "no direction on a two-way link"),
        (lambda model: model.add_limit("L", per="pipe"), "must be arc, node, flow, throughput or served"),
        (lambda model: model.set_limits(serve_at_least="most"), "must be a number"),
    ],
)
def test_a_bad_change_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        change(depots())


@pytest.mark.parametrize(("keywords", "cost"), [({"min_flow": 1}, 10 + 4), ({"unit_cost": -2, "capacity": 1}, 9)])
def test_a_skipped_customer_takes_nothing_even_if_a_part_would_pay_or_is_forced(keywords, cost, tmp_path):
    model = Model(spare_supply=True)
    model.add_node("Plant", supply=9)
    model.add_node("Inn", demand=5, skip_cost=9)
    model.add_arc("Plant", "Inn", **{"capacity": 1} | keywords)
    model.add_arc("Plant", "Inn", fixed_cost=10, unit_cost=1)
    solution = fcnf.solve(model, work_limit=2)
    assert (solution.status, solution.objective) == (Status.OPTIMAL, cost)
    fcnf.write(model, tmp_path / "inn.mps")
    assert optimum_of_file(tmp_path / "inn.mps") == pytest.approx(cost)
