"""A network with the structure that the user gave it: sizes, sites and optional customers."""
