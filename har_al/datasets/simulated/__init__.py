"""Simulated recordings, for tests and for trying the tool at scale."""
