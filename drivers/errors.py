"""Errors that the drivers raise on purpose."""


class WiringError(ValueError):
    """The buses, devices or channels cannot work as described. The message says why, and what to change."""


class ExchangeError(Exception):
    """One request got no usable answer. `quality` says why in a word or two, and the message in a sentence."""

    def __init__(self, quality: str, message: str) -> None:
        super().__init__(message)
        self.quality = quality


class RefusedError(ExchangeError):
    """The device is there, but cannot or must not do what was asked."""
