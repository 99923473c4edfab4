"""Tiny models with products and periods, and their optima by a program that shares nothing with fcnf's."""

import math
import random
from collections import defaultdict

from ortools.linear_solver import pywraplp

import fcnf

_MOST = 500


def small_model(seed):
    """Any node may give one product and ask for another. Odd seeds have rules."""
    rng = random.Random(seed)

    def maybe(share, value, otherwise=None):
        return value if rng.random() < share else otherwise

    def rule(share, value, otherwise=None):
        return maybe(share * (seed % 2), value, otherwise)

    def own_costs(least):
        return {
            product: maybe(0.3, math.inf, rng.randint(least, 6))
            for product in products
            if product and maybe(0.15, True)
        }

    products, periods = rng.choice([("ab", [None]), ([None], "xy"), ("ab", "xy"), ("abc", [None]), ("a", "x")])
    model, count = fcnf.Model(spare_supply=rng.random() < 0.8), rng.randint(3, 5)
    for period in filter(None, periods):
        model.add_period(period, weight=rng.choice((0, 0.5, 1, 3)))
    sources = {product: rng.sample(range(count), 1 + model.spare_supply) for product in products}
    for node in range(count):
        skip_cost = maybe(0.25 * model.spare_supply, rng.randint(10, 90))
        costs = {
            "fixed_cost": maybe(0.4, 15),
            "unit_cost": maybe(0.4, rng.randint(-1, 4)),
            "product_costs": own_costs(0),
        }
        rules = {"single_source": rule(0.2, True), "min_if_open": rule(0.1, 3), "force": rule(0.05, "open")}
        model.add_node(f"n{node}", capacity=maybe(0.3, rng.randint(12, 30)), skip_cost=skip_cost, **costs, **rules)
    for product, period in ((product, period) for product in products for period in periods):
        demands = [maybe(0.6, rng.randint(1, 6), 0) for _ in range(count)]
        for node, demand in enumerate(demands):
            supply = (rng.randint(5, 16) if model.spare_supply else sum(demands)) * (node in sources[product])
            price = maybe(0.25 * math.isinf(model.nodes.skip_cost[node]), rng.randint(1, 20))
            model.add_amount(f"n{node}", product=product, period=period, supply=supply, demand=demand, unmet_cost=price)
    for size in range(maybe(0.4, 2, 0)):
        model.add_size(f"s{size}", capacity=6 + 9 * size, fixed_cost_per_m=2 + size, unit_cost_per_m=0.5 - size / 2)
    for _ in range(rng.randint(count + 2, 2 * count + 2)):
        ends, two_way = [f"n{node}" for node in rng.sample(range(count), 2)], maybe(0.5, True, False)
        own = {"capacity": rng.randint(4, 20), "fixed_cost": maybe(0.8, rng.randint(1, 30)), "two_way": two_way}
        own |= {"unit_cost": rng.randint(0 if two_way else -1, 4), "product_costs": own_costs(0 if two_way else -1)}
        own |= {
            "length_m": maybe(0.6, rng.randint(1, 4)),
            "max_copies": rule(0.15, 3),
            "other": {"co2": rng.randint(0, 3)},
        }
        least = {} if two_way else {"min_flow": maybe(0.06, 2), "min_if_open": rule(0.1, 3)}
        if maybe(0.15 * two_way, True):
            own["option_of"] = f"link {len(model.arcs)}"
            model.add_arc(*ends, **own | {"capacity": 25, "fixed_cost": 35})
        model.add_arc(*ends, **own, **least)
    if rule(0.4, True):
        model.add_limit("Emissions", sum="co2", per="flow", max=rng.randint(10, 60))
    if rule(0.3, True) and model.amounts.demand.any():
        model.add_limit("Served", per="served", min=rng.randint(2, 6) / 2)
    if rule(0.2, True):
        model.add_limit("Work", per="throughput", where="name=n0", min=rng.randint(1, 9))
    return model


def case_optimum(model):
    """None if there is no plan."""
    program = _Program(model)
    for arc in range(len(model.arcs)):
        program.add_arc(model.arcs.row(arc), model.arcs.tail[arc], model.arcs.head[arc])
    for node in range(len(model.nodes)):
        program.add_node(model.nodes.row(node), node)
    return program.optimum()


class _Program:
    def __init__(self, model):
        self.model, self.solver = model, pywraplp.Solver.CreateSolver("SCIP")
        self.products = model.product_names or [None]
        self.weight = dict(zip(model.periods.period, model.periods.weight.tolist(), strict=True)) or {None: 1.0}
        self.cost, self.balance, self.passing, self.feeds, self.sums = [], *(defaultdict(list) for _ in range(4))
        self.options = defaultdict(list)

    def amount(self, most=_MOST):
        return self.solver.NumVar(0, min(most, _MOST), "")

    def pay(self, row, product, period, amount):
        own = row["other"].get(f"unit_cost:{product}")
        if own == math.inf:
            self.solver.Add(amount == 0)
        else:
            self.cost.append(self.weight[period] * float(row["unit_cost"] if own is None else own) * amount)

    def add_arc(self, row, tail, head):
        solver, sizes, length = self.solver, self.model.sizes, float(row["length_m"])
        alone = len(self.cost)
        directions = [(tail, head), (head, tail)][: 1 + row["two_way"]]
        feeding, loads = {end: solver.BoolVar("") for _, end in directions}, defaultdict(list)
        for end, feeds in feeding.items():
            self.feeds[end].append(feeds)
        for product, period in ((product, period) for product in self.products for period in self.weight):
            forwards = solver.BoolVar("")
            for (start, end), allowed in zip(directions, (forwards, 1 - forwards), strict=False):
                solver.Add((flow := self.amount()) <= _MOST * allowed)
                solver.Add(flow <= _MOST * feeding[end])
                self.pay(row, product, period, flow)
                self.balance[start, product, period].append(-flow)
                self.balance[end, product, period].append(flow)
                self.passing[end, product, period].append(flow)
                self.sums["Emissions"].append(self.weight[period] * row["other"]["co2"] * flow)
                loads[period].append(flow)
        for size in [sizes.row(size) for size in range(len(sizes)) if length] or [defaultdict(float, capacity=_MOST)]:
            copies, taken = solver.IntVar(0, row["max_copies"], ""), solver.BoolVar("")
            solver.Add(copies <= float(row["max_copies"]) * taken)
            self.options[row["option_of"] or alone].append(taken)
            self.cost.append(float(row["fixed_cost"] + length * size["fixed_cost_per_m"]) * copies)
            self.sums["Budget"].append(self.cost[-1])
            for period, weight in self.weight.items():
                solver.Add((load := self.amount()) <= float(min(row["capacity"], size["capacity"])) * copies)
                solver.Add(load >= float(row["min_if_open"]) * copies)
                self.cost.append(weight * length * float(size["unit_cost_per_m"]) * load)
                loads[period, "sized"].append(load)
        for period in self.weight:
            solver.Add(sum(loads[period]) == sum(loads[period, "sized"]))
            solver.Add(sum(loads[period]) >= float(row["min_flow"]))

    def add_node(self, row, node):
        solver, table, lacks, wanted = self.solver, self.model.amounts, [], 0.0
        is_open, is_skipped = solver.IntVar(int(row["force"] == "open"), 1, ""), solver.BoolVar("")
        for own in (table.row(at) for at in range(len(table)) if table.node[at] == f"n{node}"):
            case, demand = (node, own["product"], own["period"]), float(own["demand"])
            given, unmet = self.amount(own["supply"]), self.amount(demand)
            if not self.model.spare_supply:
                solver.Add(given == float(own["supply"]))
            if math.isfinite(own["unmet_cost"]):
                self.cost.append(self.weight[own["period"]] * float(own["unmet_cost"]) * unmet)
            else:
                solver.Add(unmet == demand * math.isfinite(row["skip_cost"]) * is_skipped)
            self.balance[case].append(given + unmet - demand)
            self.passing[case].append(given)
            lacks, wanted = [*lacks, unmet], wanted + demand
        self.cost += [float(row["fixed_cost"]) * is_open, float(min(row["skip_cost"], _MOST)) * is_skipped]
        self.sums["Served"] += [1 - sum(lacks) / wanted] if wanted else []
        for period, weight in self.weight.items():
            passing = {product: sum(self.passing[node, product, period]) for product in self.products}
            for product, amount in passing.items():
                self.pay(row, product, period, amount)
            solver.Add(sum(passing.values()) <= float(min(row["capacity"], _MOST)) * is_open)
            solver.Add(sum(passing.values()) >= float(row["min_if_open"]) * is_open)
            self.sums["Work"] += [weight * sum(passing.values())] * (node == 0)
        if row["single_source"] and self.feeds[node]:
            solver.Add(sum(self.feeds[node]) <= 1)

    def optimum(self):
        solver, limits = self.solver, self.model.limits
        for terms in self.balance.values():
            solver.Add(sum(terms) == 0)
        for rivals in self.options.values():
            solver.Add(sum(rivals) <= 1)
        for name, least, most in zip(limits.name, limits.min.tolist(), limits.max.tolist(), strict=True):
            solver.Add(sum(self.sums[name]) >= least if math.isfinite(least) else sum(self.sums[name]) <= most)
        solver.Minimize(sum(self.cost))
        exact = pywraplp.MPSolverParameters()
        exact.SetDoubleParam(exact.RELATIVE_MIP_GAP, 0.0)
        return solver.Objective().Value() if solver.Solve(exact) == solver.OPTIMAL else None
