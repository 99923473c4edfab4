"""The default method for streets with a catalogue or diversity, which it solves as typed and does not expand."""
