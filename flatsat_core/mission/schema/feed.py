"""The plumbing of a pressure-fed propellant feed, and the names of its parts.

    helium ─supply─regulator─ outlet ─pressurant─ line ─inlet─ tank ─outlet─┬─isolation─ manifold
       └─helium_dump─helium_vent                    └─vent       └─vent     └─isolation─ manifold

Each vessel has a transducer. The order of `vessels` and of `valves` is that on the device bus.
"""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from flatsat_core.mission.schema.base import BadValue, Name, Table, require

if TYPE_CHECKING:
    from flatsat_core.mission.schema.mission import Mission

MOST_TANKS, MOST_MANIFOLDS = 6, 4
HELIUM, OUTLET, LINE = GAS_VESSELS = "helium", "regulator_outlet", "line"
MOST_VESSELS = len(GAS_VESSELS) + MOST_TANKS + MOST_MANIFOLDS
SUPPLY, REGULATOR, PRESSURANT = "supply", "regulator", "pressurant"
HELIUM_VENTS = "helium_dump", "helium_vent"
PA_PER_BAR = 1e5
_HELIUM_BAR_L_KG_K = 20.7726
_FULLEST = 0.98

Size = Annotated[float, Field(ge=1e-6, le=1e6)]
Share = Annotated[float, Field(gt=0, lt=1)]


class Helium(Table):
    volume_l: Size
    mass_kg: Size
    temperature_k: Size = 293.15
    proof_bar: Size
    burst_bar: Size

    @property
    def start_bar(self) -> float:
        return self.mass_kg * _HELIUM_BAR_L_KG_K * self.temperature_k / self.volume_l

    @model_validator(mode="after")
    def _pressures_rise(self) -> Self:
        if self.proof_bar <= self.start_bar:
            raise BadValue(("proof_bar",), f"must be above the {self.start_bar:.4g} bar it holds")
        if self.burst_bar <= self.proof_bar:
            raise BadValue(("burst_bar",), "must be above proof_bar")
        return self


class Tanks(Table):
    """They are alike, and share `structure.propellant_kg` evenly at the start."""

    count: Annotated[int, Field(ge=1, le=MOST_TANKS)] = 1
    volume_l: Size
    density_kg_m3: Size
    proof_bar: Size
    """Of the line that feeds them too."""
    pad_bar: Size = 3.0
    """Before they are pressurised."""


class Manifold(Table):
    thrusters: tuple[Name, ...] = ()
    """With none, it has all that no other manifold names."""
    compliance_kg_bar: Size = 2e-4
    """What it gives up for each bar that it falls, while it is shut off."""


class Plumbing(Table):
    """A flow is the litres a second that pass, taken at the pressure that drives them."""

    helium: Helium
    tanks: Tanks
    manifolds: dict[Name, Manifold] = Field(
        default_factory=lambda: {"manifold": Manifold()}, min_length=1, max_length=MOST_MANIFOLDS
    )
    set_bar: Size
    """The regulator's, at which thrusters give their rated thrust."""
    start: Literal["ready", "closed"] = "ready"
    line_l: Size = 2.0
    regulator_l_s: Size = 0.03
    vent_l_s: Size = 1.0
    near_share: Share = 0.03
    abnormal_share: Share = 0.1
    blowdown_share: Share = 0.25
    """Each is a share of `set_bar`, by which a pressure may differ from it."""
    persistence_s: Annotated[float, Field(ge=0, le=3600)] = 2.0
    start_within_s: Size = 3600.0

    @property
    def tank_names(self) -> list[str]:
        return [f"tank_{n + 1}" for n in range(self.tanks.count)]

    @property
    def vessels(self) -> list[str]:
        return [*GAS_VESSELS, *self.tank_names, *self.manifolds]

    @property
    def valves(self) -> list[str]:
        return [
            *(SUPPLY, REGULATOR, PRESSURANT, *HELIUM_VENTS, f"{LINE}_vent"),
            *(f"{tank}_{end}" for tank in self.tank_names for end in ("inlet", "outlet", "vent")),
            *(f"{manifold}_isolation" for manifold in self.manifolds),
        ]

    @property
    def open_at_start(self) -> set[str]:
        if self.start == "closed":
            return {REGULATOR}
        ways = {valve for valve in self.valves if valve.endswith(("_inlet", "_isolation"))}
        return {SUPPLY, REGULATOR, PRESSURANT, "tank_1_outlet", *ways}

    def thrusters_of(self, mission: "Mission") -> dict[str, list[str]]:
        """By manifold."""
        named = {name for manifold in self.manifolds.values() for name in manifold.thrusters}
        rest = [name for name in _thrusters(mission) if name not in named]
        return {name: list(each.thrusters) or rest for name, each in self.manifolds.items()}

    @model_validator(mode="after")
    def _limits_are_in_order(self) -> Self:
        if self.abnormal_share <= self.near_share:
            raise BadValue(("abnormal_share",), "must be above near_share")
        if self.tanks.proof_bar <= (high_bar := self.set_bar * (1 + self.abnormal_share)):
            raise BadValue(("tanks", "proof_bar"), f"must be above {high_bar:.4g}, the abnormal")
        if self.tanks.pad_bar > self.set_bar:
            raise BadValue(("tanks", "pad_bar"), "must be at most set_bar")
        if self.helium.start_bar <= self.set_bar:
            cause = f"gives only {self.helium.start_bar:.4g} bar, which is not above set_bar"
            raise BadValue(("helium", "mass_kg"), cause)
        for name in self.manifolds:
            if name in (*GAS_VESSELS, *self.tank_names, "none"):
                raise BadValue(("manifolds", name), "that name is taken; choose another")
        return self

    def check(self, mission: "Mission") -> None:
        tanks, thrusters = self.tanks, _thrusters(mission)
        room_kg = _FULLEST * tanks.count * tanks.volume_l * tanks.density_kg_m3 / 1e3
        if mission.structure.propellant_kg > room_kg:
            cause = f"the tanks hold {room_kg:.5g} kg, which is less than structure.propellant_kg"
            raise BadValue(("tanks", "volume_l"), cause)
        for manifold, sheet in self.manifolds.items():
            for i, name in enumerate(sheet.thrusters):
                require(("manifolds", manifold, "thrusters", i), name, thrusters, "thruster")
        fed: dict[str, str] = {}
        for manifold, names in self.thrusters_of(mission).items():
            for name in names:
                if name in fed:
                    raise BadValue(("manifolds", manifold), f"{name} is on {fed[name]} already")
                fed[name] = manifold
        if dry := [name for name in thrusters if name not in fed]:
            raise BadValue(("manifolds",), f"{dry[0]} is on none; every thruster needs one")


def _thrusters(mission: "Mission") -> list[str]:
    return [name for name, device in mission.devices.items() if device.kind == "thruster"]
