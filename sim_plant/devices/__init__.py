"""Emulated devices: the plant's instruments as they appear on a wire.

Each is written from its maker's description and not from its profile, so that a wrong profile fails a test.
"""
