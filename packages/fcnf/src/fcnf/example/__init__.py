"""What `fcnf example` writes."""
