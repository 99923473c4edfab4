"""Search layers and lower bounds for fixed-charge network flow."""
