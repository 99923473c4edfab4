"""Presolve: a smaller network with the same optimum, and the way back from it."""

from fcnf_core.presolve.presolved import Presolved, presolve
from fcnf_core.presolve.rules import RULE_NAMES

__all__ = ["RULE_NAMES", "Presolved", "presolve"]
