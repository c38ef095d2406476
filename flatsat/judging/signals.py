"""The true signals that checks and plots can name, computed for a block of cycles at a time."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flatsat.judging import attitude
from flatsat.judging.burns import BurnLog, burn_signals
from flatsat.judging.corridor import corridor_signals
from flatsat.judging.engines import engine_signals
from flatsat.judging.feed import feed_signals
from flatsat.judging.gates import Clearance
from flatsat.judging.holding import holding_signals
from flatsat.judging.inspection import inspection_signals
from flatsat.judging.knowledge import knowledge_signals
from flatsat.judging.mating import mating_signals
from flatsat.judging.orbits import orbit_signals
from flatsat.judging.proximity import Place, Signals, place, proximity_signals
from flatsat.judging.relative import Miss, misses, vision_signals
from flatsat_core.kernel import Floats, Records
from flatsat_core.mission.schema.conditions import Comparison
from flatsat_core.mission.schema.devices import Wheel
from flatsat_core.mission.schema.mission import Mission
from fsw.bus import Table

if TYPE_CHECKING:
    from flatsat.judging.vehicles import VehicleLog

_OF_THE_LOOP = (
    *("pointing_error_", "knowledge_", "wheel_fill", "wheel_momentum_"),
    *("vision_", "relative_", "probe_", "clearance_m", "telemetry_recovered"),
)


@dataclass
class Block:
    """A row for each of some consecutive control cycles."""

    mission: Mission
    bodies: Records
    """The true state, with a column for each body."""
    estimate: Records
    goal: Records
    mode: NDArray[np.int64]
    """An index into the mission's modes."""
    station: NDArray[np.int64]
    """An index into the mission's stations while there is a two-way link, else -1."""
    relative: Records | None = None
    """What vision believes, in a mission that has it."""
    beliefs: dict[Table, Records] = field(default_factory=dict)
    """Further tables of the flight software's bus."""
    clearances: Callable[[], list[Clearance]] = list
    vehicles: Mapping[str, "VehicleLog"] = field(default_factory=dict)
    cycles: Floats | None = None
    """In a coast, how many each row stands for: none, if it is there only as an extreme."""
    settled_s: float = -math.inf
    """Before this, it is coasting or has just woken."""
    mating: Records | None = None
    """What the bench notes of captures and clearance."""
    feed: Records | None = None
    """The true pressures and valves of the flown vehicle's feed."""
    burns: BurnLog | None = None
    _columns: dict[str, Floats] = field(default_factory=dict)
    _further: dict[str, "Block"] = field(default_factory=dict)

    def of_vehicle(self, name: str) -> "Block":
        if name not in self._further:
            self._further[name] = self.vehicles[name].block(self)
        return self._further[name]

    def true(self, name: str) -> Floats:
        """A field of the flown vehicle's true state, with samples along the last axis."""
        if name not in self._columns:
            self._columns[name] = np.ascontiguousarray(self.bodies[name][:, 0].T)
        return self._columns[name]

    def element(self, name: str, index: int) -> Floats:
        return np.asarray(self.bodies[name][:, 0, index], float)

    @cached_property
    def misses(self) -> dict[str, Miss]:
        assert self.relative is not None
        return misses(self.mission, self.bodies, self.relative)

    @cached_property
    def place(self) -> Place:
        return place(self)

    @cached_property
    def geometry(self) -> attitude.Geometry:
        target_m = attitude.rotate(
            self.true("q_inertial_from_fixed"), self.goal["target_fixed_m"].T
        )
        goal = self.goal["q_inertial_from_body"].T
        return attitude.Geometry(
            self.true("r_m"), self.true("v_m_s"), self.true("sun_m"), target_m, goal
        )


class Signal(NamedTuple):
    unit: str
    of: Callable[[Block], NDArray[Any]]


def _pointing_error_deg(block: Block) -> Floats:
    error = np.full(len(block.mode), np.nan)
    for index, mode in enumerate(block.mission.modes.values()):
        if mode.pointing and (rows := block.mode == index).any():
            q = block.true("q_inertial_from_body")
            np.copyto(
                error, attitude.pointing_error_deg(mode.pointing, block.geometry, q), where=rows
            )
    return error


def _knowledge_error_deg(block: Block) -> Floats:
    estimated = block.estimate["q_inertial_from_body"].T
    error = attitude.turn_between_deg(estimated, block.true("q_inertial_from_body"))
    return np.where(block.estimate["valid"], error, np.nan)


def _rate_deg_s(axis: int, block: Block) -> Floats:
    return np.asarray(np.degrees(block.true("omega_body_rad_s")[axis]))


def _max_rate_deg_s(block: Block) -> Floats:
    return np.asarray(np.degrees(np.abs(block.true("omega_body_rad_s")).max(axis=0)))


def _wheel_momentum(index: int, wheel: Wheel, block: Block) -> Floats:
    return block.element("wheel_speed_rad_s", index) * wheel.inertia_kg_m2


def _wheel_fill(block: Block) -> Floats:
    fill = np.zeros(len(block.mode))
    for index, wheel in enumerate(block.mission.devices_of(Wheel).values()):
        fill = np.maximum(
            fill, abs(_wheel_momentum(index, wheel, block)) / wheel.max_momentum_n_m_s
        )
    return fill


def _in_mode(index: int, block: Block) -> NDArray[np.bool_]:
    return np.equal(block.mode, index)


def _is_gone(index: int, block: Block) -> NDArray[np.bool_]:
    return np.asarray(block.bodies["crashed"][:, index] > 0)


def _range_m(index: int, block: Block) -> Floats:
    offset = block.bodies["r_m"][:, index].T - block.true("r_m")
    return np.sqrt(attitude.dot(offset, offset))


def _of_vehicle(name: str, signal: Signal, block: Block) -> NDArray[Any]:
    return signal.of(block.of_vehicle(name))


def _vehicle_signals(name: str, design: Mission) -> dict[str, Signal]:
    own = signals_of(design) | {
        "on": Signal("", lambda block: block.mode >= 0),
        "carried": Signal("", lambda block: block.true("held_by") == 1),
    }
    return {
        f"{name}.{key}": Signal(signal.unit, partial(_of_vehicle, name, signal))
        for key, signal in own.items()
    }


def signals_of(mission: Mission) -> dict[str, Signal]:
    signals = {
        "max_rate_deg_s": Signal("°/s", _max_rate_deg_s),
        "pointing_error_deg": Signal("°", _pointing_error_deg),
        "knowledge_error_deg": Signal("°", _knowledge_error_deg),
        "wheel_fill": Signal("", _wheel_fill),
        "depth_of_discharge": Signal("", lambda block: 1 - block.true("charge")),
        "altitude_km": Signal("km", lambda block: block.true("altitude_m") / 1e3),
        "in_contact": Signal("", lambda block: block.station >= 0),
        "coasting": Signal("", partial(Block.true, name="coasted")),
    }
    for name, unit in (
        ("charge", ""),
        ("battery_v", "V"),
        ("array_w", "W"),
        ("load_w", "W"),
        ("arrays_stowed", ""),
        ("propellant_kg", "kg"),
        ("delta_v_m_s", "m/s"),
        ("sunlit", ""),
    ):
        signals[name] = Signal(unit, partial(Block.true, name=name))
    for i, axis in enumerate("xyz"):
        signals[f"rate_deg_s.{axis}"] = Signal("°/s", partial(_rate_deg_s, i))
    for i, (name, wheel) in enumerate(mission.devices_of(Wheel).items()):
        signals[f"wheel_momentum_n_m_s.{name}"] = Signal(
            "N m s", partial(_wheel_momentum, i, wheel)
        )
    for i, name in enumerate(mission.thermal):
        temperature = partial(Block.element, name="temperature_c", index=i)
        signals[f"temperature_c.{name}"] = Signal("°C", temperature)
    for i, name in enumerate(mission.switches):
        signals[f"on.{name}"] = Signal("", partial(Block.element, name="switch_on", index=i))
    for i, name in enumerate(mission.modes):
        signals[f"mode.{name}"] = Signal("", partial(_in_mode, i))
    for i, name in enumerate(mission.body_names[1:], 1):
        signals[f"range_m.{name}"] = Signal("m", partial(_range_m, i))
    for i, (name, target) in enumerate(mission.targets.items(), 1):
        if target.burns_up_km:
            signals[f"burnt_up.{name}"] = Signal("", partial(_is_gone, i))
    for name, vehicle in mission.vehicles.items():
        signals |= _vehicle_signals(name, vehicle.design)
    return signals | {name: Signal(*signal) for name, signal in _by_subject(mission).items()}


def _by_subject(mission: Mission) -> Signals:
    signals: Signals = {}
    if mission.imagers:
        signals |= vision_signals(mission)
    if mission.manoeuvres.plans:
        signals |= proximity_signals(mission) | knowledge_signals() | engine_signals(mission)
        signals |= burn_signals() | holding_signals(mission) | corridor_signals(mission)
    signals |= orbit_signals(mission) | inspection_signals(mission)
    if mission.feed:
        signals |= feed_signals(mission.feed[1])
    if mission.mates:
        signals |= mating_signals(mission)
    return signals


def needs_loop(name: str) -> bool:
    """Whether a signal means nothing in a coast, nor until the loop has settled after one."""
    return any(part.startswith(_OF_THE_LOOP) for part in name.split(".")[:2])


class Values(dict[str, Floats]):
    """The signals over one block, each computed when it is first asked for."""

    def __init__(self, block: Block, signals: dict[str, Signal]) -> None:
        self.block = block
        self.t_s = block.true("t_s")
        self._signals = signals

    def __missing__(self, name: str) -> Floats:
        if self.block.settled_s == math.inf and needs_loop(name):
            return self.setdefault(name, np.full(len(self.t_s), np.nan))
        with np.errstate(invalid="ignore", divide="ignore"):
            self[name] = np.asarray(self._signals[name].of(self.block), float)
        if self.t_s[0] < self.block.settled_s and needs_loop(name):
            self[name] = np.where(self.t_s < self.block.settled_s, np.nan, self[name])
        return self[name]

    def meet(self, condition: Comparison) -> NDArray[np.bool_]:
        if condition.name == "mode":
            by_mode = np.array([condition.holds(name) for name in self.block.mission.modes])
            return by_mode[self.block.mode]
        return np.asarray(condition.holds(self[condition.name]))
