"""Reads files that other programs and people wrote."""
