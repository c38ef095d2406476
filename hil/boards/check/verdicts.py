"""What the check of a board finds."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

FORMAT_VERSION = 1


class Breach(Exception):
    """The board fails a duty. Without advice of its own, the duty's is given."""

    def __init__(self, seen: str, advice: str = "") -> None:
        super().__init__(seen)
        self.advice = advice


class LeftOut(Exception):
    """The duty was not checked, and why."""


class NotApplicable(Exception):
    """This board, or this transport, has no such duty."""


@dataclass(frozen=True)
class Verdict:
    id: str
    verdict: Literal["pass", "fail", "left-out", "not-applicable"]
    seen: str
    advice: str = ""


@dataclass
class Findings:
    place: str
    board: str | None = None
    units: list[dict[str, Any]] = field(default_factory=list)
    checks: list[Verdict] = field(default_factory=list)
    round_trip_ms: dict[str, float] = field(default_factory=dict)

    @property
    def failed(self) -> list[Verdict]:
        return [check for check in self.checks if check.verdict == "fail"]

    @property
    def passed(self) -> bool:
        return not self.failed

    def __getitem__(self, name: str) -> Verdict:
        return {check.id: check for check in self.checks}[name]

    def as_json(self) -> dict[str, Any]:
        return {"format_version": FORMAT_VERSION, "passed": self.passed, **asdict(self)}
