"""Baseline methods for fixed-charge network flow: MCF, DSSP, ADSSP and MILP."""
