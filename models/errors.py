"""Errors that the models raise on purpose."""


class ModelError(ValueError):
    """The input is unphysical, or cannot fix the answer. The message says why, and what to change."""
