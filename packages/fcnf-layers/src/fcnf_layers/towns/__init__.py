"""The default method for streets with a catalogue or diversity, which it solves as typed and does not expand."""

NAMES = ("replant", "clusters")
"""What `Options.disabled` may name here, besides the names of plain streets."""
