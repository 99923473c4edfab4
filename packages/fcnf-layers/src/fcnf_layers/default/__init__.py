"""The default method: its parts, and how they share the budget."""
