"""Baseline methods for fixed-charge network flow, and their building blocks for networks in standard form."""

from fcnf_baselines.mip import milp
from fcnf_baselines.slope_scaling import adssp, dssp, first_slopes, mcf, run_adssp, run_dssp

__all__ = ["adssp", "dssp", "first_slopes", "mcf", "milp", "run_adssp", "run_dssp"]
