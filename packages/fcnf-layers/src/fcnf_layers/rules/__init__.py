"""The default method for a problem with rules: one mixed-integer program, whole or in neighbourhoods of a plan."""

NAMES = ("without rules", "neighbourhoods", "whole program")
"""What `Options.disabled` may name here."""
