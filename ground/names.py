"""Makes a name from a user's file fit to show."""

import unicodedata

_LONGEST = 80


def tidy(name: str) -> str:
    """As one short line that is safe to print, with accents in one form."""
    if not name.isprintable():
        name = "".join(char if char.isprintable() else " " for char in name)
    return " ".join(unicodedata.normalize("NFC", name).split())[:_LONGEST]
