"""Errors that the drivers raise on purpose."""


class WiringError(ValueError):
    """The buses, devices or channels cannot work as described. The message says why, and what to change."""
