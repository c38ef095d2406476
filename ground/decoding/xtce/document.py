"""Reads an untrusted XTCE file into elements that know their file, line and space system."""

import re
from contextlib import suppress
from pathlib import Path
from typing import cast
from xml.etree.ElementTree import Element
from xml.parsers import expat

from flatsat_core.errors import InputError
from flatsat_core.text_files import read_text

MAX_BYTES = 64_000_000
MAX_ELEMENTS = 1_000_000
MAX_DEPTH = 64
_LONGEST_NUMBER = 200  # characters, so that any whole number fits in a float
_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*encoding=["']((?!utf)[\w-]+)""", re.IGNORECASE)
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}


class Unsupported(Exception):
    """Valid XTCE that this decoder cannot follow. It costs only the packets that need it."""


class Node(Element):
    """An element, without its namespace."""

    __slots__ = ("file", "line", "system")
    file: Path
    line: int
    system: tuple[str, ...]

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.file}:{self.line}: {self.tag}: {cause}")

    def unsupported(self, what: str = "") -> Unsupported:
        return Unsupported(f"{self.file}:{self.line}: {what or self.tag} is not supported")

    def all(self, path: str = "*") -> list["Node"]:
        return cast(list[Node], self.findall(path))

    def optional(self, path: str) -> "Node | None":
        return cast(Node | None, self.find(path))

    def child(self, path: str = "*") -> "Node":
        if (found := self.optional(path)) is None:
            raise self.error("is empty" if path == "*" else f"needs a {path}")
        return found

    def word(self, name: str | None = None, default: str | None = None) -> str:
        """An attribute or, without a name, the element's text."""
        if (text := self.get(name, default) if name else (self.text or "").strip()) is None:
            raise self.error(f"needs the attribute {name}")
        return text

    def number(self, name: str | None = None, default: float | None = None) -> int | float:
        return self.parse_number(self.word(name, None if default is None else str(default)))

    def parse_number(self, text: str) -> int | float:
        if len(text) <= _LONGEST_NUMBER:
            for base in (10, 0):
                with suppress(ValueError):
                    return int(text, base)
            with suppress(ValueError):
                return float(text)
        raise self.error(f"{text[:40]!r} is not a number")

    def integer(self, name: str | None = None, default: int | None = None) -> int:
        number = self.number(name, default)
        if isinstance(number, float) and not number.is_integer():
            raise self.error(f"{number} is not a whole number")
        return int(number)

    def flag(self, name: str, default: bool) -> bool:
        text = self.word(name, str(default))
        if (value := _BOOLEANS.get(text.strip().lower())) is None:
            raise self.error(f"{name} must be true or false, not {text!r}")
        return value


def read_document(path: Path) -> Node:
    """The file's outermost SpaceSystem. Nothing that the file refers to is opened."""
    text = _text(path)
    body = text.lstrip()
    blank_lines = text.count("\n", 0, len(text) - len(body))
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    top = Node("")
    top.system = ()
    stack = [top]
    elements = 0

    def refuse(cause: str) -> InputError:
        return InputError(f"{path}:{parser.CurrentLineNumber + blank_lines}: {cause}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal elements
        if (elements := elements + 1) > MAX_ELEMENTS:
            raise refuse(f"has more than the limit of {MAX_ELEMENTS:,} elements")
        if len(stack) > MAX_DEPTH:
            raise refuse(f"elements are nested beyond the limit of {MAX_DEPTH}")
        node = Node(tag.rpartition(":")[2], attributes)
        node.file, node.line = path, parser.CurrentLineNumber + blank_lines
        node.system = stack[-1].system
        if node.tag == "SpaceSystem":
            node.system += (node.word("name", ""),)
        elif node.tag == "include":
            raise refuse("XInclude is not followed; merge the files, as `xmllint --xinclude` does")
        stack[-1].append(node)
        stack.append(node)

    def characters(data: str) -> None:
        if not data.isspace():
            stack[-1].text = (stack[-1].text or "") + data

    def doctype(_name: str, _system: str | None, _public: str | None, has_subset: bool) -> None:
        if has_subset:
            raise refuse("a DOCTYPE that declares entities is refused; write their text in place")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.CharacterDataHandler = characters
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(body.encode(), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(f"{path}:{error.lineno + blank_lines}: not valid XML: {cause}") from None
    if (root := top.child()).tag != "SpaceSystem":
        raise root.error("is not XTCE, which begins with a SpaceSystem")
    return root


def _text(path: Path) -> str:
    try:
        return read_text(path, max_bytes=MAX_BYTES)
    except InputError:
        # Unlike plain text, XML can name its code page.
        with suppress(OSError, LookupError, ValueError):
            if path.is_file() and path.stat().st_size <= MAX_BYTES:
                raw = path.read_bytes()
                if declared := _DECLARED_ENCODING.match(raw):
                    return raw.decode(declared[1].decode()).encode().decode()
        raise
