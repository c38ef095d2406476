"""Text and binary encodings, whose size may depend on the packet."""

import codecs
from collections.abc import Callable
from typing import Any, TypeAlias

from ground.decoding.xtce.criteria import Scope, Size, as_size, integer_value
from ground.decoding.xtce.cursor import Cursor, TooShort
from ground.decoding.xtce.document import Node

Reader: TypeAlias = Callable[[Cursor], Any]

_CHARACTER_BYTES = {"ascii": 1, "iso8859-1": 1, "cp1252": 1, "utf-8": 1} | {
    f"utf-{bits}-{order}": bits // 8 for bits in (16, 32) for order in ("le", "be")
}
# The schema demands a size even of a string that gives its own. Yamcs reads this name as "none".
_NO_SIZE = "_yamcs_ignore"


def binary_reader(name: str, node: Node, scope: Scope) -> Reader:
    if _is_sizeless(parent := node.child("SizeInBits")):
        raise node.unsupported("binary data whose size only an algorithm knows")
    size = as_size(integer_value(parent, scope))
    return lambda cursor: cursor.take_bytes(size(cursor), name)


def string_reader(name: str, node: Node, scope: Scope) -> Reader:
    codec = _codec(node)
    width = _CHARACTER_BYTES[codec]
    variable = node.optional("Variable")
    parent = node.child("SizeInBits") if variable is None else variable
    buffer = stated_size(parent, scope)
    tag = parent.optional("LeadingSize")
    tag_bits = 0 if tag is None else tag.integer("sizeInBitsOfSizeTag", 16)
    terminator = _terminator(parent, width)
    if not 0 <= tag_bits <= 64 or tag_bits % 8:
        raise parent.unsupported(f"a size tag of {tag_bits} bits")
    if not (buffer or tag_bits or terminator):
        raise parent.error("needs a size, a LeadingSize or a TerminationChar")

    def read(cursor: Cursor) -> str:
        source = Cursor(cursor.take_bytes(buffer(cursor), name)) if buffer else cursor
        if tag_bits:
            text = source.take_bytes(8 * source.take(tag_bits, name), name)
        else:
            start = source.at
            text = source.take_bytes(source.end - start & ~7, name)
            if terminator and (end := _find(text, terminator, width)) >= 0:
                text, source.at = text[:end], start + 8 * (end + len(terminator))
            elif not buffer:
                raise TooShort(f"the end of {name}")
        return text.decode(codec, "replace").rstrip("\0")

    return read


def _codec(node: Node) -> str:
    name = node.word("encoding", "UTF-8")
    try:
        codec = codecs.lookup(name).name
    except LookupError:
        codec = ""
    if codec in ("utf-16", "utf-32"):
        codec += "-le" if node.get("byteOrder") == "leastSignificantByteFirst" else "-be"
    if codec not in _CHARACTER_BYTES:
        raise node.unsupported(f"the encoding {name}")
    return codec


def _is_sizeless(parent: Node) -> bool:
    reference = parent.optional("DynamicValue/ParameterInstanceRef")
    return reference is not None and reference.get("parameterRef") == _NO_SIZE


def stated_size(parent: Node, scope: Scope) -> Size | None:
    """What a SizeInBits or a Variable gives, unless it leaves the size to the contents."""
    if (fixed := parent.optional("Fixed")) is not None:
        parent = fixed
    tags = {child.tag for child in parent}
    if _is_sizeless(parent) or not tags & {"FixedValue", "DynamicValue", "DiscreteLookupList"}:
        return None
    size = integer_value(parent, scope)
    return None if isinstance(size, int) and size <= 0 else as_size(size)


def _terminator(parent: Node, width: int) -> bytes:
    if (node := parent.optional("TerminationChar")) is None:
        return b""
    try:
        return bytes.fromhex(node.word() or "00").rjust(width, b"\0")
    except ValueError:
        raise node.error(f"{node.word()!r} is not hexadecimal") from None


def _find(text: bytes, terminator: bytes, width: int) -> int:
    at = text.find(terminator)
    while at > 0 and at % width:
        at = text.find(terminator, at + 1)
    return at
