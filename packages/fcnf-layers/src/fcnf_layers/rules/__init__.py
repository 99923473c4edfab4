"""The default method for a problem with rules: one mixed-integer program, whole or in neighbourhoods of a plan."""
