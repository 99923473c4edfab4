"""Small studies, and their figures by means that share no code with fcnf."""

import itertools
import math

import networkx as nx
import numpy as np
import pandas as pd
import shapely

from small_layers import frame

SIZES = pd.DataFrame(
    {
        "name": ["DN 25", "DN 50", "DN 80"],
        "capacity": [30, 70, 400],
        "capex_per_m": [200, 300, 500],
        "loss_w_per_m": [10, 15, 20],
    }
)
_SIZES = list(SIZES.itertuples())
ANNUITY = 0.05 / (1 - 1.05**-20)


def street(**sections):
    """A plant 10 m from the start of a street, and three houses whose walls are 5 m from it at 50, 100 and 300 m."""
    houses = [shapely.box(x - 5, 5, x + 5, 15) for x in (50, 100, 300)]
    customers = frame(houses, name=["Inn", "Mill", "Farm"], kw=[40.0, 20.0, 10.0], kwh=[80e3, 50e3, 20e3])
    terms = {
        "routes": {"file": frame(["LINESTRING (0 0, 300 0)"], name=["Main Street"])},
        "customers": {"file": customers, "demand": "kw", "energy": "kwh", "price": 0.12, "connection_cost": 2000},
        "sources": {
            "file": frame(["POINT (0 -10)"], name=["Plant"]),
            "price": 0.05,
            "yearly_cost": 500,
            "capital": 10_000,
        },
        "pipes": {"sizes": SIZES, "loss_price": 0.05},
        "money": {"interest": 0.05, "years": 20, "currency": "€"},
    }
    terms["customers"]["optional"] = True
    return terms | {name: terms.get(name, {}) | keys for name, keys in sections.items()}


class Square:
    """Five streets between four corners, with a house at each corner and plants at three, all drawn by a seed."""

    CORNERS = np.array([(0, 0), (100, 0), (100, 80), (0, 80)])
    STREETS = ((0, 1), (1, 2), (2, 3), (3, 0), (0, 2))

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        outward = np.sign(self.CORNERS - (50, 40))

        def some(chance, values, count):
            return [str(rng.choice(values)) if rng.random() < chance else None for _ in range(count)]

        kw = rng.integers(5, 45, 4).astype(float)
        self.houses = frame(
            shapely.points(self.CORNERS + outward * (3, 4)),
            kw=kw,
            kwh=kw * rng.uniform(500, 5000, 4),
            price=rng.uniform(0.07, 0.16, 4),
            rule=some(0.15, ["open", "closed"], 4),
        )
        self.plants = frame(
            shapely.points(self.CORNERS[:3] + outward[:3] * (8, 6)),
            most=rng.choice([40, 70, 500], 3),
            price=rng.uniform(-0.01, 0.1, 3),
            yearly=rng.uniform(0, 2000, 3),
            per_kw=rng.uniform(0, 400, 3) * (rng.random() < 0.7),
            rule=some(0.1, ["open", "closed"], 3),
        )
        self.streets = frame(
            [shapely.LineString(self.CORNERS[list(ends)]) for ends in self.STREETS],
            factor=rng.choice([0.5, 1, 1, 1.5], 5),
            pipe=some(0.25, ["DN 25", "DN 50"], 5),
            rule=some(0.15, ["open", "closed"], 5),
        )
        self.is_diverse = bool(seed % 2)
        choices = [
            {},
            {"budget": float(rng.uniform(2e4, 9e4))},
            {"serve_at_least": 0.6 * kw.max()},
            {"most_sources": 1},
        ]
        self.limits = choices[seed // 2 % 4]

    @property
    def terms(self):
        return {
            "routes": {"file": self.streets, "cost_factor": "factor", "existing": "pipe", "force": "rule"},
            "customers": {"file": self.houses, "demand": "kw", "energy": "kwh", "price": "price", "force": "rule"}
            | {"connection_cost": 2000, "optional": True},
            "sources": {"file": self.plants, "capacity": "most", "price": "price", "yearly_cost": "yearly"}
            | {"capital": 5000, "capital_per_kw": "per_kw", "force": "rule"},
            "pipes": {"sizes": SIZES, "loss_price": 0.05, "diversity": "thermos" if self.is_diverse else "none"},
            "money": {"interest": 0.05, "years": 20},
            "limits": self.limits,
        }

    def best_profit(self):
        """Of all forests with one plant in each tree. It is minus infinity if none keeps the rules."""
        houses, plants, streets = (list(layer.itertuples()) for layer in (self.houses, self.plants, self.streets))
        ways = [
            [None] * (house.rule != "open") + [path for path in self._paths(corner) if house.rule != "closed"]
            for corner, house in enumerate(houses)
        ]
        return max(
            (self._profit(paths, houses, plants, streets) for paths in itertools.product(*ways)), default=-math.inf
        )

    def _paths(self, corner):
        """Each way from the corner of a plant to this one."""
        graph = nx.Graph([ends for ends, rule in zip(self.STREETS, self.streets.rule, strict=True) if rule != "closed"])
        graph.add_nodes_from(range(4))
        plants = [plant for plant, rule in enumerate(self.plants.rule) if rule != "closed"]
        return [path for plant in plants for path in nx.all_simple_paths(graph, plant, corner)]

    def _profit(self, paths, houses, plants, streets):
        parent, behind, profit, capital, watts = {}, {}, 0.0, 0.0, 0.0
        for house, path in ((house, path) for house, path in zip(houses, paths, strict=True) if path):
            for before, corner in itertools.pairwise(["plant", *path]):
                if parent.setdefault(corner, before) != before:
                    return -math.inf
                behind.setdefault(frozenset((before, corner)), []).append(house.kw)
            profit, capital = profit + house.kwh * (house.price - plants[path[0]].price), capital + 2000
        pipes = [(5, 1, house.kw, None) for house, path in zip(houses, paths, strict=True) if path]
        loads = {ends: self._load(demands) for ends, demands in behind.items()}
        used = [(plant, loads.get(frozenset(("plant", at)), 0)) for at, plant in enumerate(plants)]
        used = [(plant, load) for plant, load in used if load or plant.rule == "open"]
        for plant, load in used:
            profit, capital = profit - plant.yearly, capital + 5000 + plant.per_kw * load
            pipes += [(10, 1, load, None)] * (load > 0)
        for ends, own in zip(self.STREETS, streets, strict=True):
            existing, load = own.pipe if isinstance(own.pipe, str) else None, loads.get(frozenset(ends), 0)
            if load or (own.rule == "open" and not existing):
                pipes.append((math.dist(*self.CORNERS[list(ends)]), own.factor, load, existing))
        for metres, factor, load, existing in pipes:
            capex, loss = self._cheapest_pipe(factor, load, existing)
            capital, watts = capital + metres * capex, watts + metres * loss
        served = sum(house.kw for house, path in zip(houses, paths, strict=True) if path)
        is_allowed = (
            all(load <= plant.most for plant, load in used)
            and capital <= self.limits.get("budget", math.inf)
            and served >= self.limits.get("serve_at_least", 0)
            and len(used) <= self.limits.get("most_sources", 3)
        )
        return profit - ANNUITY * capital - 0.05 * 8.76 * watts if is_allowed else -math.inf

    def _load(self, demands):
        return max((0.62 + 0.38 / len(demands)) * sum(demands), *demands) if self.is_diverse else sum(demands)

    def _cheapest_pipe(self, factor, load, existing):
        offers = [(size.capacity, factor * size.capex_per_m, size.loss_w_per_m) for size in _SIZES]
        for old in (size for size in _SIZES if size.name == existing):
            beside = [(old.capacity + room, capex, old.loss_w_per_m + loss) for room, capex, loss in offers]
            offers += [(old.capacity, 0, old.loss_w_per_m), *beside * (not self.is_diverse)]
        fitting = [(capex, loss) for room, capex, loss in offers if room >= load]
        return min(fitting, key=lambda offer: ANNUITY * offer[0] + 0.05 * 8.76 * offer[1])
