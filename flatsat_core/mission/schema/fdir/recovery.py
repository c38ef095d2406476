"""What is done about a unit with symptoms: its ladder, its spares, and what each mode needs."""

from typing import TYPE_CHECKING, Annotated, Literal, Self, TypeAlias, get_args

from pydantic import Field, model_validator

from flatsat_core.mission.equipment import equipment
from flatsat_core.mission.schema.base import BadValue, Name, NonNegative, Positive, Table, require

if TYPE_CHECKING:
    from flatsat_core.mission.schema.mission import Mission

Step: TypeAlias = Literal["retry", "power_cycle", "spare", "degrade", "safe_mode"]
STEPS: tuple[Step, ...] = get_args(Step)


def onboard_units(mission: "Mission") -> dict[str, str]:
    """The kind of each unit whose health the flight software keeps."""
    units = equipment(mission).items()
    return {name: kind for name, kind in units if kind not in ("station", "wire", "target")}


class Ladder(Table):
    """A key that is left out comes from the unit's kind, then `ladder`, then the defaults."""

    steps: tuple[Step, ...] | None = None
    retry_s: Positive | None = None
    off_s: Annotated[float, Field(ge=1, le=600)] | None = None
    settle_s: Positive | None = None
    """After a power cycle, for the symptoms to be withdrawn."""
    trial_s: NonNegative | None = None
    """The same for a unit that was doing harm; with 0 it gets no power again."""
    tries: Annotated[int, Field(ge=1, le=1000)] | None = None
    """How often a step may cure a unit before its next symptom starts a step higher."""
    forget_s: Positive | None = None
    """After this long in use, earlier cures no longer count."""
    probation_s: NonNegative | None = None
    """Until a unit that was given up is tried again; with 0, only the ground restores it."""

    @model_validator(mode="after")
    def _steps_climb(self) -> Self:
        if self.steps is None:
            return self
        if list(self.steps) != [step for step in STEPS if step in self.steps]:
            raise BadValue(("steps",), f"must be in the order {', '.join(STEPS)}, each once")
        if not {"degrade", "safe_mode"} & set(self.steps):
            raise BadValue(("steps",), "must end with degrade or safe_mode, for when nothing helps")
        return self


class Spare(Table):
    replaces: tuple[Name, ...] = Field(min_length=1)
    standby: Literal["cold", "warm"] = "cold"
    """Until it is needed, a cold spare is kept off, and a warm one is read but not used."""


class Need(Table):
    units: tuple[Name, ...] = Field(min_length=1)
    at_least: Annotated[int, Field(ge=1)] = 1


class Recovery(Table):
    ladder: Ladder = Ladder()
    kinds: dict[Name, Ladder] = {}
    units: dict[Name, Ladder] = {}
    spares: dict[Name, Spare] = {}
    needs: dict[Name, tuple[Need, ...]] = {}
    """By mode, beside what its control and its estimator need."""
    safe_enough: tuple[Name, ...] | None = None
    """Modes that safe mode does not interrupt; by default those that detumble or release arrays."""
    safe_dwell_s: NonNegative = 600.0
    """For this long, no automatic transition undoes an entry into safe mode."""
    log_entries: Annotated[int, Field(ge=8, le=4096)] = 256
    burst: Annotated[int, Field(ge=1, le=1000)] = 8
    burst_s: Positive = 60.0
    """Beyond `burst` like decisions on one unit in this time, the rest are reported as one."""

    def check(self, mission: "Mission") -> None:
        units = onboard_units(mission)
        for kind in self.kinds:
            require(("kinds", kind), kind, sorted(set(units.values())), "kind of unit")
        for name, ladder in self.units.items():
            require(("units", name), name, units, "unit")
            if "power_cycle" in (ladder.steps or ()) and name not in mission.switches:
                raise BadValue(("units", name, "steps"), f"{name} has no switch to power-cycle")
        for name in self.spares:
            self._check_spare(mission, name, units)
        for mode, needs in self.needs.items():
            require(("needs", mode), mode, mission.modes, "mode")
            for i, need in enumerate(needs):
                for j, name in enumerate(need.units):
                    require(("needs", mode, i, "units", j), name, units, "unit")
                if need.at_least > (count := len(set(need.units) - set(self.spares))):
                    cause = f"only {count} of these units are in use when none has failed"
                    raise BadValue(("needs", mode, i, "at_least"), cause)
        for i, mode in enumerate(self.safe_enough or ()):
            require(("safe_enough", i), mode, mission.modes, "mode")

    def _check_spare(self, mission: "Mission", name: str, units: dict[str, str]) -> None:
        key, spare = ("spares", name), self.spares[name]
        require(key, name, units, "unit")
        if name not in mission.switches or units[name] in ("radio", "heater", "computer"):
            raise BadValue(key, "only a sensor, an actuator or a load can be a spare here")
        if spare.standby == "warm" and name not in mission.devices:
            raise BadValue((*key, "standby"), "a load is in use whenever it is on; make it cold")
        for i, prime in enumerate(spare.replaces):
            require((*key, "replaces", i), prime, units, "unit")
            if prime in self.spares:
                raise BadValue((*key, "replaces", i), f"{prime} is itself a spare")
            if units[prime] != units[name]:
                cause = f"{prime} is a {units[prime]}, and {name} is a {units[name]}"
                raise BadValue((*key, "replaces", i), cause)
