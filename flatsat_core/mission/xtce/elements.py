"""Small pieces of XML that telemetry and commands share."""

import re
from xml.etree.ElementTree import Element

from flatsat_core.mission.xtce.names import ALIAS_NAMESPACE

# What XML 1.0 cannot hold, even as a character reference.
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def _text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else _NOT_XML.sub("\ufffd", str(value))


def element(tag: str, /, *children: Element | None, **attributes: object) -> Element:
    """An element, without the children and attributes that are None."""
    given = {key: _text(value) for key, value in attributes.items() if value is not None}
    made = Element(tag, given)
    made.extend([child for child in children if child is not None])
    return made


def text_element(tag: str, text: object, /, **attributes: object) -> Element:
    made = element(tag, **attributes)
    made.text = _text(text)
    return made


def alias(name: str) -> Element:
    """Gives an entry its name in the dictionary as well."""
    return element("AliasSet", element("Alias", nameSpace=ALIAS_NAMESPACE, alias=name))


def comparison(parameter: str, value: int, operator: str = "==") -> Element:
    """A test of a parameter's raw value."""
    return element(
        "Comparison",
        parameterRef=parameter,
        comparisonOperator=operator,
        value=value,
        useCalibratedValue=False,
    )


def dynamic_value(reference: Element, slope: int = 1, intercept: int = 0) -> Element:
    return element(
        "DynamicValue", reference, element("LinearAdjustment", slope=slope, intercept=intercept)
    )
