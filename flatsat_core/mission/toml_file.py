"""Parses one TOML file, and explains the slips that keep it from parsing."""

import re
import tomllib
from pathlib import Path
from typing import Any

from flatsat_core.errors import InputError
from flatsat_core.mission.key_lines import OverLimit, key_lines, strip_comments, tokens
from flatsat_core.mission.schema.base import Key
from flatsat_core.text_files import read_text

MAX_BYTES = 1_000_000

_BACKSLASH_HINT = "a backslash starts an escape: write the path with / or in 'single quotes'"
_POSITION = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)$")
_CLOSED_STRING = re.compile(r"""["](?:[^"\\]|\\.)*+"|'[^']*+'""")
# Tried in order on the faulty line, with its strings emptied.
_HINTS = {
    "^```": "delete the Markdown fence",
    "[“”„‘’«»]": 'replace the curly quotes with straight ones (")',
    "[−–—]": "replace the typographic dash with a plain minus (-)",
    "[\u00a0\u2000-\u200d\u202f\u3000\ufeff]": "retype the line: it holds an invisible character",
    r"=\s*[-+]?\d[\d.]*,\d": "write a number with a decimal point and no commas, as in 1234.5",
    r"=\s*\d{1,4}[/.]\d\d?[/.]\d|=\s*\d\d?-\d\d?-\d": "write a date year first, as in 2026-03-20",
    r"=\s*\d{4}-\d\d?-\d": "write a time in full, as in 2026-03-20T12:00:00Z",
    r"[=,\[]\s*[-+]?(\.\d|\d+\.(?!\d))": "write a digit on each side of the decimal point",
    r"=\s*[-+]?0\d": "write the number without leading zeros",
    r"=\s*[-+]?\d[\d.]*\s*[a-df-zA-DF-Z°%]": "write the number alone: its unit is in the key",
    r"=\s*(True|TRUE|False|FALSE)\b": "write true and false in lower case",
    r"=\s*(?!true|false)[A-Za-z]": 'put text in "quotes"',
}
# A path such as "..\base.toml" is valid TOML, but its \b is a backspace.
_ESCAPE_IN_PATH = re.compile(r"(?<!\\)(?:\\\\)*+\\[bfnrt]")
_PATH = re.compile(r'"(?:[A-Za-z]:\\.*|\S*\.[A-Za-z]\w{1,4})"')


def read_toml(path: Path) -> tuple[dict[str, Any], dict[Key, int]]:
    """A file's tables, and the line of each key."""
    text = read_text(path, max_bytes=MAX_BYTES, strip_comments=strip_comments)
    try:
        lines = key_lines(text)
        data = tomllib.loads(text)
    except OverLimit as error:
        raise InputError(f"{path}:{error.line}: {error}") from None
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(path, text, str(error)) from None
    if not data:
        raise InputError(f"{path}: is empty")
    for line, token in tokens(text):
        if _ESCAPE_IN_PATH.search(token) and _PATH.fullmatch(token):
            raise InputError(f"{path}:{line}: {token[:80]}: {_BACKSLASH_HINT}")
    return data, lines


def _syntax_error(path: Path, text: str, message: str) -> InputError:
    lines = text.rstrip().split("\n")
    position = _POSITION.search(message)
    number = min(int(position[1]), len(lines)) if position and position[1] else len(lines)
    source = lines[number - 1].strip()[:200]
    cause = _POSITION.sub("", message)[:200]
    hint = _hint(source, cause)
    shown = "".join(char if char.isprintable() else " " for char in source[:80])
    return InputError(
        f"{path}:{number}: not valid TOML: {cause[:1].lower()}{cause[1:]}, in `{shown}`"
        + (f"; {hint}" if hint else "")
    )


def _hint(source: str, cause: str) -> str | None:
    if cause.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        return "a key or table may be given only once"
    if "\\" in source and re.search("Unescaped|hex value|Escaped|Illegal|Unterminated", cause):
        return _BACKSLASH_HINT
    bare = _CLOSED_STRING.sub('""', source)
    return next((hint for pattern, hint in _HINTS.items() if re.search(pattern, bare)), None)
