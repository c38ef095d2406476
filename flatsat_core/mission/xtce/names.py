"""How the dictionary's names are spelt in XTCE, which forbids dots, slashes, colons and spaces."""

import re

ALIAS_NAMESPACE = "flatsat"

_UNSAFE = re.compile(r"[^A-Za-z0-9_]")


def _escaped(match: re.Match[str]) -> str:
    return "".join(f"~{octet:02x}" for octet in match[0].encode(errors="surrogatepass"))


def spell(name: str) -> str:
    """The XTCE name: a dot becomes a hyphen, and any other special character `~` and its hex.

    No two names are spelt alike, and no spelling has two hyphens together.
    """
    return "-".join(_UNSAFE.sub(_escaped, part) or "~" for part in name.split("."))


def within(owner: str, name: str) -> str:
    """The XTCE name of a part of something, given that thing's XTCE name."""
    return f"{owner}--{spell(name)}"
