"""What the console shows of a plan and its target. Times are as in `views`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PlanStep:
    name: str
    kind: str
    gate: str = ""


@dataclass(frozen=True)
class PlanView:
    name: str
    summary: str
    steps: list[PlanStep]
    then: str = ""


@dataclass(frozen=True)
class GateView:
    name: str
    summary: str
    parties: list[str]
    given: list[str]
    """The parties whose go is known to have been executed since it opened."""
    closes_s: float | None


@dataclass(frozen=True)
class ZoneView:
    name: str
    radius_m: float
    open: bool | None
    """None until the spacecraft has reported it."""


@dataclass(frozen=True)
class CorridorView:
    """In RIC, by the target's attitude as last reported."""

    port_m: tuple[float, float, float]
    axis: tuple[float, float, float]
    half_angle_deg: float
    radius_m: float


@dataclass(frozen=True)
class RelativeState:
    """The vehicle from its target, in RIC, by its own navigation."""

    t_s: float
    position_m: tuple[float, float, float]
    velocity_m_s: tuple[float, float, float] | None
    position_sigma_m: tuple[float, float, float] | None
    velocity_sigma_m_s: tuple[float, float, float] | None


@dataclass(frozen=True)
class CameraImage:
    """One that has come down. `proximity/image` draws it."""

    path: str
    camera: str
    shows: str
    """What came with it: "pose", "ambiguous pose", "bearing" or "no estimate"."""
    exposed_s: float | None
    received_s: float


@dataclass(frozen=True)
class Proximity:
    """By telemetry and the mission file. A name is empty if there is none, or none was reported."""

    state: str
    plan: PlanView | None
    step: str
    gate: GateView | None
    target: str
    target_radius_m: float | None
    zones: list[ZoneView]
    corridor: CorridorView | None
    source: str
    relative: RelativeState | None
    image: CameraImage | None


@dataclass(frozen=True)
class RelativePath:
    """About the present target, oldest first, thinned."""

    stretches: list[list[tuple[float, float, float, float]]]
    """Time and place in RIC. Nothing is known of the way between two stretches."""
