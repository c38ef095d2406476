"""The types of fixed-size fields, as parameters and as arguments."""

import math
import struct
from typing import Literal, TypeAlias
from xml.etree.ElementTree import Element

from flatsat_core.link.time_code import CUC_SIZE, EPOCH, TICKS_PER_S
from flatsat_core.mission.calibration import Calibration
from flatsat_core.mission.fields import ENUMERATIONS, INTEGER_RANGES, STRUCT_CODES, Field, Kind
from flatsat_core.mission.kinds import DURATION_OCTETS, NUMBER_RANGES
from flatsat_core.mission.xtce.elements import comparison, element, text_element

Limits: TypeAlias = tuple[float | None, float | None]
Role: TypeAlias = Literal["Parameter", "Argument"]

# The standard way to mark a missing reading is a valid range, which space_packet_parser ignores.
# A context calibrator gives it NaN: for a parameter that is not in the packet, it compares the
# counts being read. Naming the parameter itself would have Yamcs compare the previous sample.
OWN_COUNTS = "OWN_COUNTS"

_SPLINE_SEGMENTS = 256
_HALF_DURATION = 1 << 8 * DURATION_OCTETS - 1
# Yamcs has no relative time, so a duration is calibrated ticks.
_DURATION = Calibration((0.0, 1 / TICKS_PER_S), -_HALF_DURATION, _HALF_DURATION - 1)


def type_name(name: str) -> str:
    return f"{name}_Type"


def unsigned_type(role: Role, name: str, bits: int) -> Element:
    """The type of a header field or a length."""
    return element(
        f"Integer{role}Type",
        element("IntegerDataEncoding", sizeInBits=bits, encoding="unsigned"),
        name=type_name(name),
        signed=False,
    )


def parameter_type(name: str, field: Field, limits: Limits = (None, None)) -> Element:
    """From raw to engineering value, with a warning outside the limits."""
    calibrators, valid = [], None
    if calibration := _calibration(field):
        calibrators.append(element("DefaultCalibrator", _polynomial(calibration.coefficients)))
        if calibration.invalid is not None:
            no_reading = element(
                "ContextCalibrator",
                element("ContextMatch", comparison(OWN_COUNTS, calibration.invalid)),
                element("Calibrator", _polynomial(("NaN",))),
            )
            calibrators.append(element("ContextCalibratorList", no_reading))
            valid = _range("ValidRange", (calibration.lowest, calibration.highest))
            valid.set("validRangeAppliesToCalibrated", "false")
    made = _scalar_type("Parameter", name, field, calibrators)
    made.extend([] if valid is None else [valid])
    warning = _range("WarningRange", limits)
    if warning.attrib and made.tag.startswith(("Integer", "Float")):
        made.append(element("DefaultAlarm", element("StaticAlarmRanges", warning)))
    return made


def argument_type(name: str, field: Field) -> Element:
    """From engineering to raw value, with the range that may be commanded."""
    calibration = _calibration(field)
    calibrators = [element("DefaultCalibrator", _inverse(calibration))] if calibration else []
    made = _scalar_type("Argument", name, field, calibrators)
    valid = _range("ValidRange", commandable_range(field))
    if valid.attrib:
        made.append(element("ValidRangeSet", valid))
    return made


def commandable_range(field: Field) -> Limits:
    """The field's own bounds, within what its layout can carry."""
    if field.kind in (Kind.F32, Kind.F64):
        return field.low, field.high
    calibration = _calibration(field)
    if not calibration and field.kind not in INTEGER_RANGES:
        return None, None
    low, high = calibration.span if calibration else INTEGER_RANGES[field.kind]
    low = low if field.low is None else max(low, field.low)
    high = high if field.high is None else min(high, field.high)
    if calibration:
        return low, high
    # The schema's integers are signed, and of 64 bits.
    return math.ceil(low), math.floor(high) if high <= INTEGER_RANGES[Kind.I64][1] else None


def _calibration(field: Field) -> Calibration | None:
    return _DURATION if field.kind is Kind.DURATION else field.calibration


def _range(tag: str, limits: Limits) -> Element:
    low, high = (None if end is None or not math.isfinite(end) else end + 0 for end in limits)
    return element(tag, minInclusive=low, maxInclusive=high)


def _polynomial(coefficients: tuple[float | str, ...]) -> Element:
    terms = (element("Term", coefficient=c, exponent=n) for n, c in enumerate(coefficients))
    return element("PolynomialCalibrator", *terms)


def _inverse(calibration: Calibration) -> Element:
    """An argument's calibrator runs from value to counts. A curve has no inverse polynomial."""
    if len(calibration.coefficients) == 2:
        offset, step = calibration.coefficients
        return _polynomial((-offset / step, 1 / step))
    lowest, span = calibration.lowest, calibration.highest - calibration.lowest
    knots = {lowest + span * n // _SPLINE_SEGMENTS for n in range(_SPLINE_SEGMENTS + 1)}
    points = sorted((calibration.value(counts), counts) for counts in knots)
    return element(
        "SplineCalibrator",
        *(element("SplinePoint", raw=x, calibrated=y) for x, y in points),
        order=1,
    )


def _time_type(role: Role, name: str) -> Element:
    """The T-field of a CUC; its P-field is an entry of its own.

    It counts from the Unix epoch, which ignores leap seconds as on-board time does. From a date,
    Yamcs would count them.
    """
    return element(
        f"AbsoluteTime{role}Type",
        element(
            "Encoding",
            element("IntegerDataEncoding", sizeInBits=8 * (CUC_SIZE - 1), encoding="unsigned"),
            units="seconds",
            scale=1 / TICKS_PER_S,
            offset=int(EPOCH.timestamp()),
        ),
        element("ReferenceTime", text_element("Epoch", "UNIX")),
        name=type_name(name),
    )


def _name_type(role: Role, name: str, field: Field) -> Element:
    """It keeps its padding: space_packet_parser refuses a terminated string with no room to end."""
    fixed = element("Fixed", text_element("FixedValue", 8 * field.max_octets))
    encoding = element("StringDataEncoding", element("SizeInBits", fixed), encoding="US-ASCII")
    return element(f"String{role}Type", encoding, name=type_name(name))


def _scalar_type(role: Role, name: str, field: Field, calibrators: list[Element]) -> Element:
    if field.kind is Kind.TIME:
        return _time_type(role, name)
    if field.kind is Kind.NAME:
        return _name_type(role, name, field)
    octets = struct.calcsize(">" + STRUCT_CODES.get(field.kind, f"{DURATION_OCTETS}s"))
    bits, signed = 8 * octets, field.kind in NUMBER_RANGES and NUMBER_RANGES[field.kind][0] < 0
    encoding = element(
        "IntegerDataEncoding",
        *calibrators,
        sizeInBits=bits,
        encoding="twosComplement" if signed else "unsigned",
    )
    labels, sizes = None, {}
    if field.kind in (Kind.F32, Kind.F64):
        family, sizes = "Float", {"sizeInBits": bits}
        encoding = element("FloatDataEncoding", sizeInBits=bits, encoding="IEEE754_1985")
    elif calibrators:
        family, sizes = "Float", {"sizeInBits": 64}
    elif field.kind is Kind.BOOL:
        family = "Boolean"
    elif field.kind in ENUMERATIONS and field.choices:  # the schema has no empty enumeration
        family = "Enumerated"
        choices = (element("Enumeration", value=c, label=text) for c, text in field.labels.items())
        labels = element("EnumerationList", *choices)
    else:
        family, sizes = "Integer", {"sizeInBits": max(bits, 32), "signed": signed}
    units = element("UnitSet", text_element("Unit", field.unit)) if field.unit else None
    return element(f"{family}{role}Type", units, encoding, labels, name=type_name(name), **sizes)
