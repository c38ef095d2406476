"""A finished picture with its legend, as the page's template takes it."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from markupsafe import Markup


class LegendEntry(NamedTuple):
    label: str
    colour: str
    shape: Literal["line", "limit", "block"]


@dataclass(frozen=True)
class Chart:
    title: str
    scale: str
    svg: Markup
    legend: list[LegendEntry]
    note: str = ""
