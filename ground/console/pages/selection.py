"""What the telemetry page shows, and how that is kept in its address."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from urllib.parse import urlencode

from ground.console.views import FieldView

MAX_PLOTTED = 8
SHORTEST_SPAN_S = 1.0
WHOLE_FLIGHT = 0.0
_DEFAULT_SPAN_S = 1800.0
_LONGEST_S = 1e9
_FILTERS = ("plotted", "limits")


@dataclass
class Selection:
    search: str = ""
    group: str = ""
    only: str = ""
    """Empty, or "plotted", or "limits" for those that are beyond theirs."""
    plotted: list[str] = field(default_factory=list)
    span_s: float = _DEFAULT_SPAN_S
    end_s: float | None = None
    """None follows the clock."""
    limits: bool = True
    """Whether each scale reaches to its limits, or only as far as the samples."""

    @classmethod
    def from_query(cls, query: Mapping[str, str], fields: Sequence[FieldView]) -> "Selection":
        """What makes no sense, as in a link from another mission, is left out."""
        names = {each.name for each in fields}
        asked = dict.fromkeys(query.get("plot", "").split(","))
        span_s = _seconds(query.get("span"))
        if span_s is None or (span_s < SHORTEST_SPAN_S and span_s != WHOLE_FLIGHT):
            span_s = _DEFAULT_SPAN_S
        return cls(
            search=query.get("q", ""),
            group=query["group"] if query.get("group") in groups(fields) else "",
            only=query["only"] if query.get("only") in _FILTERS else "",
            plotted=[name for name in asked if name in names][:MAX_PLOTTED],
            span_s=span_s,
            end_s=_seconds(query.get("end")),
            limits=query.get("scale") != "samples",
        )

    def query(self) -> str:
        parts = {
            "plot": ",".join(self.plotted),
            "span": "" if self.span_s == _DEFAULT_SPAN_S else f"{self.span_s:.10g}",
            "end": "" if self.end_s is None else f"{self.end_s:.10g}",
            "scale": "" if self.limits else "samples",
            "q": self.search,
            "group": self.group,
            "only": self.only,
        }
        return urlencode({key: it for key, it in parts.items() if it}, safe=",")

    def window_s(self, now_s: float) -> tuple[float, float]:
        """Early in a flight it starts at the epoch, and the traces grow into it."""
        end_s = now_s if self.end_s is None else self.end_s
        if self.span_s == WHOLE_FLIGHT:
            return 0.0, max(end_s, SHORTEST_SPAN_S)
        start_s = max(0.0, end_s - self.span_s)
        return start_s, start_s + self.span_s

    def matches(self, parameter: FieldView) -> bool:
        """By the group, and by every word of the search in the name, unit or description."""
        if self.group and _group(parameter) != self.group:
            return False
        about = f"{parameter.name} {parameter.unit} {parameter.description}".casefold()
        return all(word in about for word in self.search.casefold().split())


def groups(fields: Sequence[FieldView]) -> list[str]:
    return sorted({_group(each) for each in fields})


def _group(parameter: FieldView) -> str:
    return parameter.name.partition(".")[0]


def _seconds(written: str | None) -> float | None:
    try:
        seconds = float(written or math.nan)
    except ValueError:
        return None
    return seconds if 0 <= seconds <= _LONGEST_S else None
