"""Desk work and commissioning: simulate, replay, calibrate, tune, report."""
