"""The one error that means "the user can fix this"."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message gives the file, the place, the cause and the fix."""


def suggest(word: str, known: Iterable[str]) -> str:
    """Point from a misspelt word to the near one, or else to all of them.

    >>> suggest("duraton", ["duration", "kind"])
    'Did you mean "duration"?'
    """
    choices = sorted(known)
    folded = {choice.lower(): choice for choice in choices}
    near = get_close_matches(word.lower(), folded, n=1)
    return f'Did you mean "{folded[near[0]]}"?' if near else f"Choose from: {', '.join(choices)}."
