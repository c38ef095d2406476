"""What depends on values earlier in the packet: conditions, sizes and counts."""

import math
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from ground.decoding.xtce.cursor import Cursor, Undecodable
from ground.decoding.xtce.document import Node
from ground.decoding.xtce.names import Names, name_of

Test: TypeAlias = Callable[[Cursor], bool]
Size: TypeAlias = Callable[[Cursor], int]

_OPERATORS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Reference(NamedTuple):
    name: str
    calibrated: bool


@dataclass(frozen=True)
class Scope:
    """`members` are those of the aggregate being read, by name: their output name and type."""

    names: Names
    members: Mapping[str, tuple[str, Node]] = field(default_factory=dict)

    def reference(self, node: Node) -> tuple[Reference, Node]:
        """The value that an element refers to, and its type."""
        if node.integer("instance", 0):
            raise node.unsupported("a reference to another packet's value")
        name, kind = self._resolve(node)
        return Reference(name, node.flag("useCalibratedValue", True)), kind

    def _resolve(self, node: Node) -> tuple[str, Node]:
        text, names = node.word("parameterRef"), self.names
        if text in self.members:
            return self.members[text]
        if "[" in text:
            raise node.unsupported("a reference to an array's element")
        # A member follows its aggregate after "/" or ".", so the longest parameter name is sought.
        for cut in (len(text), *reversed([m.start() for m in re.finditer("[/.]", text[:1000])])):
            if (parameter := names.lookup("parameter", node, text[:cut])) is not None:
                break
        else:
            if text.startswith("/yamcs/"):
                raise node.unsupported(f"the Yamcs system parameter {text}")
            parameter = names.find("parameter", node, "parameterRef")
        name, kind = name_of(parameter), names.type_of(parameter, "parameterTypeRef")
        for part in re.split("[/.]", text[cut:])[1:]:
            members = {member.get("name"): member for member in kind.all("MemberList/Member")}
            if part not in members:
                raise node.error(f"{name} has no member {part}")
            name, kind = f"{name}.{part}", names.type_of(members[part], "typeRef")
        return name, kind


def condition(parent: Node, scope: Scope) -> Test:
    """The test in a RestrictionCriteria, IncludeCondition, ContextMatch or DiscreteLookup."""
    tests = [_test(node, scope) for node in parent.all()]
    if len(tests) == 1:
        return tests[0]

    def every(cursor: Cursor) -> bool:
        return all(test(cursor) for test in tests)

    return every


def equalities(parent: Node, scope: Scope) -> dict[Reference, Any]:
    """Values without which a condition cannot hold."""
    nodes = parent.all("Comparison") + parent.all("ComparisonList/Comparison")
    equal = (node for node in nodes if node.get("comparisonOperator", "==") == "==")
    return dict(_operands(node, node.word("value"), scope) for node in equal)


def _test(node: Node, scope: Scope) -> Test:
    match node.tag:
        case "ComparisonList" | "BooleanExpression" | "ANDedConditions":
            return condition(node, scope)
        case "ORedConditions":
            tests = [_test(child, scope) for child in node.all()]
            return lambda cursor: any(test(cursor) for test in tests)
        case "Comparison":
            left, value = _operands(node, node.word("value"), scope)
            return _compare(node, node.word("comparisonOperator", "=="), left, lambda _: value)
        case "Condition":
            symbol, first = node.child("ComparisonOperator"), node.child("ParameterInstanceRef")
            if (constant := node.optional("Value")) is not None:
                left, value = _operands(first, constant.word(), scope)
                return _compare(node, symbol.word(), left, lambda _: value)
            left, _ = scope.reference(first)
            right, _ = scope.reference(node.child("ParameterInstanceRef[2]"))
            return _compare(node, symbol.word(), left, lambda cursor: cursor.value(*right))
    raise node.unsupported()


def _compare(node: Node, symbol: str, left: Reference, right: Callable[[Cursor], Any]) -> Test:
    if (holds := _OPERATORS.get(symbol)) is None:
        raise node.error(f"unknown operator {symbol!r}; choose from {' '.join(_OPERATORS)}")
    name, calibrated = left

    def test(cursor: Cursor) -> bool:
        value = cursor.value(name, calibrated)
        try:
            return value is not None and bool(holds(value, right(cursor)))
        except TypeError:
            return False

    return test


def _operands(node: Node, text: str, scope: Scope) -> tuple[Reference, Any]:
    """A reference, and the constant to hold against it, in the type of its value."""
    reference, kind = scope.reference(node)
    raw = reference._replace(calibrated=False)
    if reference.calibrated and kind.tag == "BooleanParameterType":
        labels = {"true": True, "1": True, "false": False, "0": False}
        labels[kind.word("zeroStringValue", "false").lower()] = False
        labels[kind.word("oneStringValue", "true").lower()] = True
        if text.lower() not in labels:
            raise node.error(f"{text!r} is not a value of {reference.name}")
        return reference, labels[text.lower()]
    if reference.calibrated and kind.tag == "EnumeratedParameterType":
        codes = [e for e in kind.all("EnumerationList/Enumeration") if e.get("label") == text]
        if not codes and not text.lstrip("-").isdecimal():
            raise node.error(f"{text!r} is not a label of {reference.name}")
        if len(codes) > 1 or (codes and "maxValue" in codes[0].attrib):
            return reference, text
        # Labels are ordered by their codes, not by the alphabet.
        reference, text = raw, codes[0].word("value") if codes else text
    if reference.calibrated and kind.tag == "AbsoluteTimeParameterType":
        raise node.unsupported("a comparison with a calibrated time")
    if kind.find("StringDataEncoding") is not None and (
        kind.tag == "StringParameterType" or not reference.calibrated
    ):
        return reference, text
    if kind.find("BinaryDataEncoding") is not None:
        try:
            return reference, bytes.fromhex(text.removeprefix("0x"))
        except ValueError:
            raise node.error(f"{text!r} is not hexadecimal") from None
    return reference, node.parse_number(text)


def integer_value(parent: Node, scope: Scope) -> int | Size:
    """The FixedValue, DynamicValue or DiscreteLookupList in an element."""
    if (fixed := parent.optional("FixedValue")) is not None:
        return fixed.integer()
    if (dynamic := parent.optional("DynamicValue")) is not None:
        return _dynamic(dynamic, scope)
    rows = [
        (condition(row, scope), row.integer("value"))
        for row in parent.all("DiscreteLookupList/DiscreteLookup")
    ]
    if not rows:
        raise parent.error("needs a FixedValue, a DynamicValue or a DiscreteLookupList")

    def look_up(cursor: Cursor) -> int:
        for test, value in rows:
            if test(cursor):
                return value
        raise Undecodable(f"no row of the lookup on line {parent.line} of the XTCE file matches")

    return look_up


def as_size(value: int | Size) -> Size:
    return (lambda _: value) if isinstance(value, int) else value


def _dynamic(node: Node, scope: Scope) -> Size:
    (name, calibrated), kind = scope.reference(node.child("ParameterInstanceRef"))
    calibrated &= kind.tag != "EnumeratedParameterType"
    slope, intercept = 1.0, 0.0
    if (line := node.optional("LinearAdjustment")) is not None:
        slope, intercept = line.number("slope", 1), line.number("intercept", 0)

    def size(cursor: Cursor) -> int:
        value = cursor.value(name, calibrated)
        try:
            return math.floor(float(value * slope + intercept))
        except (TypeError, ValueError, OverflowError):
            raise Undecodable(f"{name.lstrip('.')} gives no size: it is {value}") from None

    return size
