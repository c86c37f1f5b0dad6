"""Crops other than rough rice."""
