"""Buses, device profiles and serial instruments. Knows nothing of grain."""
