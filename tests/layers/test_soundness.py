"""No bound passes the optimum, and the check of that is sharp enough to catch any one bounder that is 1% too high."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from fcnf_core import Budget, Options, Simplex, method
from fcnf_core.trees import program
from fcnf_layers import streets
from fcnf_layers.bounds import BOUNDER_NAMES, Prover, diffusion, patterns, sources
from fcnf_layers.bounds.proof import Proof
from fcnf_layers.bounds.table import BOUNDERS
from fcnf_layers.streets import plants
from fcnf_layers.streets.bound import StreetBound
from small_depots import depot_network
from small_networks import random_network, scip_optimum
from small_streets import grid
from small_streets import streets as small_streets


def capacitated(seed):
    return random_network(seed, nodes=10, arcs=30, unit_cost=(10, 30), fixed_cost=(20, 60))


def many_digits(seed):
    network = capacitated(seed)
    return network.replace(supply=network.supply * np.pi, capacity=network.capacity * 3.3)


def of_kind(kind, haulage=3):
    def make(seed):
        network = small_streets(seed, kind, 10)
        return network.replace(unit_cost=haulage * network.unit_cost)

    return make


GENERAL = {
    # The networks, and the bounders that must have run before.
    "tiny": (capacitated, ()),
    "depots": (depot_network, ()),
    "sinks": (of_kind("heat"), ()),
    "sources": (of_kind("sources", 100), ()),
    "plain-trial": (capacitated, ()),
    "strong-model": (of_kind("heat"), ("sinks",)),
    "diffusion": (many_digits, ()),
    "patterns": (capacitated, ()),
    "finer-patterns": (many_digits, ("patterns",)),
    "longer-ascents": (many_digits, ("patterns",)),
    "rising-cutoffs": (capacitated, ("patterns",)),
    "plain-model": (capacitated, ()),
    "branching": (capacitated, ()),
}
STREETS = {
    "ascent": (of_kind("heat"), {"program"}, 14),
    "program": (lambda seed: grid(seed, 5, 6), set(), 14),
    "long ways' program": (lambda seed: grid(seed, 5, 12, 0.3), set(), 14),
    "narrow windows' program": (lambda seed: grid(seed, 5, 6), set(), 14),
    "few plants": (of_kind("plants", 100), set(), 14),
    "many plants": (of_kind("plants", 100), set(), 0),
}


@method("prove")
def prove(job):
    """Aims below a poor flow, since a proof caps its bound at the best flow that it knows."""
    poor = Simplex(job.network).solve(1 / (1 + job.network.slopes()), job.budget)
    job.incumbent.offer(poor)
    Prover(job).finish(job.budget, poor)


@method("trees")
def trees(job):
    streets.play_rounds(job)


@cache
def case(make, seed):
    network = make(seed)
    return network, scip_optimum(network)


def is_sound(solve, make, disabled):
    """Says whether the bounds on some networks, as the method gave them, are all within their optima."""
    for seed in range(6):
        network, optimum = case(make, seed)
        try:
            result = solve(network, Budget(work_limit=0.15), Options(presolve="off", disabled=frozenset(disabled)))
        except ArithmeticError as error:
            if "is above a flow" not in str(error):
                raise
            return False
        if result.raw_bound > optimum + 1e-9 * abs(optimum):
            return False
    return True


def test_every_bounder_has_its_networks():
    assert list(GENERAL) == [bounder.name for bounder in BOUNDERS]


@pytest.mark.parametrize("factor", [1, 1.01])
@pytest.mark.parametrize("name", GENERAL)
def test_a_bounder_is_sound_unless_it_is_inflated(name, factor, monkeypatch):
    run, raise_bound, running = Prover._run, Proof.raise_bound, [None]

    def run_by_name(prover, bounder, *arguments):
        running[0] = bounder
        run(prover, bounder, *arguments)
        running[0] = None

    monkeypatch.setattr(Prover, "_run", run_by_name)
    monkeypatch.setattr(
        Proof, "raise_bound", lambda proof, bound: raise_bound(proof, bound * factor ** (running == [name]))
    )
    monkeypatch.setattr(Proof, "offer", lambda *_: None)
    monkeypatch.setattr(sources, "_LEAST_NODES", 1)
    monkeypatch.setattr(sources, "has_few_sources", lambda _: True)
    monkeypatch.setattr(diffusion, "_SETTINGS", replace(diffusion._SETTINGS, least_arcs=1))
    monkeypatch.setattr(patterns, "SIZES", replace(patterns.SIZES, few_arcs=1))
    monkeypatch.setattr(patterns, "_SETTINGS", replace(patterns._SETTINGS, rounded_pass=1e-4, exact_pass=0.01))
    make, before = GENERAL[name]
    disabled = set(BOUNDER_NAMES) - {name, *before, "highs", "pattern-tree"}
    assert is_sound(prove, make, disabled) == (factor == 1)


@pytest.mark.parametrize("factor", [1, 1.01])
@pytest.mark.parametrize("name", STREETS)
def test_a_bound_of_streets_is_sound_unless_it_is_inflated(name, factor, monkeypatch):
    make, disabled, most_enumerated = STREETS[name]
    raise_to, technique = StreetBound._raise, name.split()[-1]

    def inflated(bound, in_components):
        raise_to(bound, in_components * factor ** (bound._tally.name == technique))

    monkeypatch.setattr(StreetBound, "_raise", inflated)
    monkeypatch.setattr(plants, "_SETTINGS", replace(plants._SETTINGS, most_enumerated=most_enumerated))
    if "narrow" in name:
        monkeypatch.setattr(program, "_SETTINGS", replace(program._SETTINGS, most_rows=60, margin=0, reach=1))
    assert is_sound(trees, make, disabled) == (factor == 1)
