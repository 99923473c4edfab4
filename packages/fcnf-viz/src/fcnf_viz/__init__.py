"""Pictures of fixed-charge networks, their solutions and the solver at work."""
