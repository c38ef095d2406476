"""What a benchmark reports."""

from typing import NamedTuple


class Figure(NamedTuple):
    """A measured value with its target; `detail` gives the numbers behind a ratio."""

    name: str
    value: float
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def met(self) -> bool:
        low, high = self.at_least, self.at_most
        return (low is None or self.value >= low) and (high is None or self.value <= high)

    def __str__(self) -> str:
        target = f">= {self.at_least:.3g}" if self.at_least is not None else ""
        target += f"<= {self.at_most:.3g}" if self.at_most is not None else ""
        verdict = "" if not target else "met" if self.met else "MISSED"
        return f"{self.name:52} {self.value:9.3g}  {target:9} {verdict:7} {self.detail}"
