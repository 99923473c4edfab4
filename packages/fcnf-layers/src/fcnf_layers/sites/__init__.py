"""Single sourcing and counts of open sites: a Lagrangian tree beside a search of neighbourhoods."""

NAMES = ("sites", "site neighbourhoods")
"""What `Options.disabled` may name here."""
