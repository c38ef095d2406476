"""Where one body takes hold of another, and the shapes by which bodies touch."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from flatsat_core.mission.schema.base import BadValue, Direction, Positive, Table, Vector

_PARALLEL = 0.999


def check_apart(key: str, direction: Vector | None, other: Vector, other_key: str) -> None:
    if direction and abs(sum(a * b for a, b in zip(direction, other, strict=True))) > _PARALLEL:
        raise BadValue((key,), f"must not be parallel to {other_key}")


class Port(Table):
    """Its frame has z along `axis` and x toward `up`. A mated probe has -z and the same x."""

    position_m: Vector
    axis: Direction
    """Outward."""
    up: Direction | None = None
    """Without it, any turn about the axis will do."""

    @model_validator(mode="after")
    def _axes_fix_a_frame(self) -> Self:
        check_apart("up", self.up, self.axis, "axis")
        return self


class Envelope(Table):
    """The most by which a probe may miss a port, and still latch."""

    position_m: Positive = 0.05
    speed_m_s: Positive = 0.01
    angle_deg: Annotated[float, Field(gt=0, le=90)] = 2.0
    rate_deg_s: Positive = 0.5


class Box(Table):
    """Its edges lie along the body's axes."""

    size_m: tuple[Positive, Positive, Positive]
    centre_m: Vector = (0.0, 0.0, 0.0)
