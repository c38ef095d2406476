"""The error that stands for bad input, whatever part of the product meets it."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_CHOICES = 100  # more would bury the message


class InputError(Exception):
    """Input that cannot be used. The message names the place, the cause and the way out."""


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest valid one, or else the choices."""
    choices = {choice.casefold(): choice for choice in known}
    if nearest := get_close_matches(name.casefold(), choices, n=1):
        return f"did you mean {choices[nearest[0]]}?"
    if not choices:
        return "none is defined"
    if len(choices) > _MOST_CHOICES:
        return f"none of the {len(choices):,} that are defined is spelt like it"
    return "choose from " + ", ".join(sorted(choices.values()))
