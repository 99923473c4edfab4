"""The table of presolve rules, from cheap to dear. Each rule's docstring says when it is valid."""

from collections.abc import Callable
from dataclasses import dataclass

from fcnf_core.presolve import _blocks, _chains, _customers, _degree, _dominance, _steiner
from fcnf_core.presolve._editable import Graph


@dataclass(frozen=True)
class Rule:
    name: str
    apply: Callable[[Graph, int], None]
    """Edits the graph. The number is the rule's place in the table, by which the graph knows what it has seen."""
    suits: Callable[[Graph], bool] = lambda graph: True
    dear: bool = False
    """Whether it takes a pass over the whole graph, and so is repeated only after many edits."""


def _is_rooted(graph: Graph) -> bool:
    return graph.rooted


RULES = (
    Rule("bypasses", _customers.bypasses, _is_rooted),
    Rule("dead-ends", _degree.dead_ends),
    Rule("chains", _chains.chains),
    Rule("forced-arcs", _degree.forced_arcs),
    Rule("parallel-arcs", _dominance.parallel_arcs),
    Rule("unprofitable", _customers.unprofitable, _is_rooted, dear=True),
    Rule("blocks", _blocks.blocks, dear=True),
    Rule("long-edges", _steiner.long_edges, _steiner.is_steiner, dear=True),
    Rule("contractions", _steiner.contractions, _steiner.is_steiner, dear=True),
    Rule("bottlenecks", _steiner.bottlenecks, _steiner.is_steiner, dear=True),
    Rule("junctions", _steiner.junctions, _steiner.is_steiner, dear=True),
    Rule("detours", _dominance.detours, lambda graph: not _steiner.is_steiner(graph), dear=True),
)
RULE_NAMES = tuple(rule.name for rule in RULES)
"""As `Options.disabled` takes them."""
