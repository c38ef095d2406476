"""From raw values to engineering values. None stands for a raw value that has none."""

import math
import operator
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from space_packet_parser.exceptions import CalibrationError  # type: ignore[import-untyped]
from space_packet_parser.xtce import calibrators  # type: ignore[import-untyped]

from ground.decoding.times import iso_time, parse_epoch
from ground.decoding.xtce.criteria import Scope, condition
from ground.decoding.xtce.cursor import Conversion, Cursor
from ground.decoding.xtce.document import Node, Unsupported

_MAX_EXPONENT = 64
_NO_VALUE = (ArithmeticError, ValueError, TypeError, CalibrationError)
_SECONDS = {"seconds": 1.0, "picoSeconds": 1e-12, "days": 86400.0}
_UNARY: dict[str, Callable[..., float]] = {
    "ln": math.log,
    "log": math.log10,
    "e^x": math.exp,
    "1/x": lambda x: 1 / x,
    "abs": abs,
    **{
        name: getattr(math, name)
        for stem in ("sin", "cos", "tan")
        for name in (stem, f"a{stem}", f"{stem}h", f"a{stem}h")
    },
}
_BINARY: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": math.fmod,
    "^": math.pow,
    "y^x": lambda x, y: math.pow(y, x),
    "min": min,
    "max": max,
}


def conversion(kind: Node, encoding: Node, scope: Scope) -> Conversion | None:
    """None if the engineering value is the raw one."""
    try:
        convert = _conversion(kind, encoding, scope)
    except Unsupported as error:
        scope.names.unsupported[f"{error}; only the raw value is given"] = None
        return lambda _raw, _cursor: None
    if convert is None:
        return None

    def guarded(raw: Any, cursor: Cursor) -> Any:
        try:
            return convert(raw, cursor)
        except _NO_VALUE:
            return None

    return guarded


def inputs(kind: Node, scope: Scope) -> set[str]:
    """The parameters on which a type's calibrators depend."""
    with suppress(Unsupported):
        paths = (
            f".//{tag}//*[@parameterRef]" for tag in ("ContextCalibrator", "DefaultCalibrator")
        )
        return {scope.reference(node)[0].name for path in paths for node in kind.all(path)}
    return set()


def _conversion(kind: Node, encoding: Node, scope: Scope) -> Conversion | None:
    if (algorithm := encoding.optional("FromBinaryTransformAlgorithm")) is not None:
        raise algorithm.unsupported()
    textual = encoding.tag == "StringDataEncoding"
    if encoding.tag == "BinaryDataEncoding":
        if kind.tag != "BinaryParameterType":
            raise encoding.unsupported(f"BinaryDataEncoding in a {kind.tag}")
        return None
    if kind.tag == "EnumeratedParameterType":
        return _labels(kind, textual)
    if kind.tag == "BooleanParameterType":
        if textual:
            one, zero = kind.word("oneStringValue", "True"), kind.word("zeroStringValue", "False")
            return lambda raw, _: {one: True, zero: False}.get(raw)
        return lambda raw, _: bool(raw)
    if textual:
        parse = {"IntegerParameterType": int, "FloatParameterType": float}.get(kind.tag)
        return (lambda raw, _: parse(raw)) if parse else None
    if calibrate := _calibration(encoding, scope):
        calibrate = _where_valid(kind, calibrate)
    return _time(kind, calibrate) if kind.tag.endswith("TimeParameterType") else calibrate


def _where_valid(kind: Node, calibrate: Conversion) -> Conversion:
    """Counts outside their valid range are no reading, which calibration must not turn into one."""
    valid = kind.optional("ValidRange")
    applies = "validRangeAppliesToCalibrated"  # of the type itself in XTCE 1.1
    if valid is None or valid.flag(applies, kind.flag(applies, True)):
        return calibrate
    low, high = valid.number("minInclusive", -math.inf), valid.number("maxInclusive", math.inf)
    above, below = valid.number("minExclusive", -math.inf), valid.number("maxExclusive", math.inf)
    return lambda raw, cursor: (
        calibrate(raw, cursor) if low <= raw <= high and above < raw < below else math.nan
    )


def _labels(kind: Node, textual: bool) -> Conversion:
    rows = kind.all("EnumerationList/Enumeration")
    labels = {(e.word if textual else e.number)("value"): e.word("label") for e in rows}
    ranges = [
        (e.number("value"), e.number("maxValue"), e.word("label"))
        for e in rows
        if "maxValue" in e.attrib
    ]

    def label(raw: Any, _: Cursor) -> str | None:
        if raw in labels:
            return labels[raw]
        return next((text for low, high, text in ranges if low <= raw <= high), None)

    return label


def _time(kind: Node, calibrate: Conversion | None) -> Conversion:
    encoding = kind.child("Encoding")
    scale, offset = encoding.number("scale", 1), encoding.number("offset", 0)
    unit_s = _SECONDS.get(encoding.word("units", "seconds"))
    epoch = None
    # The epochs TAI, GPS and J2000 count leap seconds, so those times stay numbers.
    if unit_s and (node := kind.optional("ReferenceTime/Epoch")) is not None:
        unix = node.word() == "UNIX"
        epoch = datetime.fromtimestamp(0, UTC) if unix else parse_epoch(node.word())

    def time(raw: Any, cursor: Cursor) -> Any:
        value = (calibrate(raw, cursor) if calibrate else raw) * scale + offset
        return iso_time(epoch, value * unit_s) if epoch else value

    return time


def _calibration(encoding: Node, scope: Scope) -> Conversion | None:
    node = encoding.optional("DefaultCalibrator")
    default = None if node is None else _calibrator(node, scope)
    contexts = [
        (condition(row.child("ContextMatch"), scope), _calibrator(row.child("Calibrator"), scope))
        for row in encoding.all("ContextCalibratorList/ContextCalibrator")
    ]
    if not contexts:
        return default

    def in_context(raw: Any, cursor: Cursor) -> Any:
        chosen = next((calibrate for test, calibrate in contexts if test(cursor)), default)
        return chosen(raw, cursor) if chosen else raw

    return in_context


def _calibrator(parent: Node, scope: Scope) -> Conversion:
    if (node := parent.optional("PolynomialCalibrator")) is not None:
        terms = [(t.number("coefficient"), t.integer("exponent")) for t in node.all("Term")]
        if not terms or any(abs(exponent) > _MAX_EXPONENT for _, exponent in terms):
            raise node.error(f"needs terms, with exponents of at most {_MAX_EXPONENT}")
        polynomial = calibrators.PolynomialCalibrator([(float(a), n) for a, n in terms]).calibrate
        return lambda raw, _: polynomial(raw)
    if (node := parent.optional("SplineCalibrator")) is not None:
        return _spline(node)
    if (node := parent.optional("MathOperationCalibrator")) is not None:
        return _postfix(node, scope)
    raise parent.child().unsupported()


def _spline(node: Node) -> Conversion:
    rows, order = node.all("SplinePoint"), node.integer("order", 1)
    if order not in (0, 1) or any(row.integer("order", 1) not in (1, order) for row in rows):
        raise node.unsupported("a spline of mixed order, or of one above 1,")
    if len(rows) < 2:
        raise node.error("needs two points or more")
    points = [calibrators.SplinePoint(row.number("raw"), row.number("calibrated")) for row in rows]
    spline = calibrators.SplineCalibrator(points, order, node.flag("extrapolate", False))
    last = spline.points[-1]  # at which the library fails
    return lambda raw, _: float(last.calibrated if raw == last.raw else spline.calibrate(raw))


def _postfix(node: Node, scope: Scope) -> Conversion:
    program: list[tuple[int, Callable[..., float]]] = []  # each with the operands that it pops
    depth = 0
    for item in node.all():
        if item.tag == "AncillaryDataSet":
            continue
        if item.tag != "Operator":
            program.append((0, _operand(item, scope)))
        elif function := _UNARY.get(item.word()) or _BINARY.get(item.word()):
            program.append((1 if item.word() in _UNARY else 2, function))
        else:
            raise item.unsupported(f"the operator {item.word()}")
        if depth < program[-1][0]:
            raise item.error("has too few operands")
        depth += 1 - program[-1][0]
    if depth != 1:
        raise node.error(f"leaves {depth} values instead of one")

    def evaluate(raw: Any, cursor: Cursor) -> float:
        stack: list[float] = []
        for pops, function in program:
            if pops:
                stack[-pops:] = [function(*stack[-pops:])]
            else:
                stack.append(float(function(raw, cursor)))
        return stack[0]

    return evaluate


def _operand(node: Node, scope: Scope) -> Conversion:
    if node.tag == "ThisParameterOperand":
        return lambda raw, _: raw
    if node.tag == "ValueOperand":
        constant = node.number()
        return lambda _raw, _cursor: constant
    reference, _ = scope.reference(node)
    return lambda _, cursor: cursor.value(*reference)
