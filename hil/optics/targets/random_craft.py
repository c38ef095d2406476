"""Plausible spacecraft that nobody has seen before, to try estimators on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from flatsat_core.errors import InputError
from hil.optics.targets import finishes
from hil.optics.targets.assembly import Assembly, Spacecraft
from hil.optics.targets.finishes import Finish
from hil.optics.targets.shapes import Shape, X, Y, Z, ball, bell, box, dish, drum, pipe, revolved
from hil.optics.targets.wings import Wing

_SPAN_M = (4.0, 15.0)
_DENSITY_KG_M3 = 150.0
# The bearings about z at which wings stand, in degrees.
_WING_LAYOUTS = ((), (0,), (0,), (0, 180), (0, 180), (0, 180), (0, 120, 240), (0, 90, 180, 270))


@dataclass(frozen=True)
class _Bus:
    shape: Shape
    half_length_m: float
    reach_m: Callable[[float], float]
    """From the z axis to the wall, at a bearing in degrees from +y."""


def random_craft(seed: int) -> Spacecraft:
    """A box, prism or cylinder with up to four wings and assorted fittings, 4 to 15 m across."""
    if seed < 0:
        raise InputError(f"a spacecraft's seed must not be negative, as {seed} is")
    rng = np.random.default_rng(seed)
    skins, metal = _skins(rng), finishes.metal(rng.uniform(0.3, 0.7))
    craft, bus = Assembly(), _bus(rng)
    radius_m, z_m = min(bus.reach_m(0), bus.reach_m(90)), bus.half_length_m
    craft.add(bus.shape, skins[0], _DENSITY_KG_M3 * 7 * radius_m**2 * z_m)

    deck_m, wide_m = rng.uniform(0.3, 1.6), radius_m * rng.uniform(0.6, 1.3)
    payloads = (
        box(wide_m, wide_m * rng.uniform(0.6, 1.2), deck_m),
        drum(wide_m / 2, deck_m),
        revolved([(0.7 * wide_m, -deck_m / 2), (0.3 * wide_m, deck_m / 2), (0, deck_m / 2)]),
    )
    offset_m = rng.uniform(-0.3, 0.3, 2) * radius_m
    payload = payloads[rng.integers(len(payloads))].at(*offset_m, z_m + deck_m / 2)
    craft.add(payload, skins[1], 60 * wide_m**2 * deck_m)
    nozzle_m = radius_m * rng.uniform(0.3, 1.0)
    craft.add(bell(0.05, 0.45 * nozzle_m, nozzle_m).turned(X, 180).at(0, 0, -z_m), metal, 10)
    craft.name("nozzle", (0, 0, -z_m - nozzle_m), -Z)

    _add_wings(craft, rng, bus, metal)
    for _ in range(rng.integers(6, 14)):
        bearing_deg = rng.uniform(0, 360)
        fitting = _fitting(rng, radius_m).facing((0, 1, rng.choice([0, 0, 0.4, -0.4])))
        placed = fitting.at(0, 0.97 * bus.reach_m(bearing_deg), rng.uniform(-0.85, 0.85) * z_m)
        craft.add(placed.turned(Z, bearing_deg), skins[rng.integers(1, len(skins))], 6)
    span_m = np.clip(craft.span_m * rng.uniform(0.8, 1.3), *_SPAN_M)
    return craft.finished(span_m / craft.span_m)


def _skins(rng: Generator) -> list[Finish]:
    """The bus's finish, then those of its fittings."""
    foils = (finishes.GOLD, finishes.SILVER, (0.7, 0.4, 0.15), (0.3, 0.29, 0.28))
    repeat_m = rng.uniform(2, 4.5)
    skins = [
        finishes.foil(rng, foils[rng.integers(len(foils))], repeat_m),
        finishes.insulation(rng, (0.8, rng.uniform(0.55, 0.8), 0.5), repeat_m),
        finishes.tiles(rng, finishes.WHITE, repeat_m),
        finishes.radiator(rng, repeat_m),
    ]
    first = skins.pop(rng.choice(len(skins), p=[0.55, 0.2, 0.15, 0.1]))
    skins.append(finishes.foil(rng, foils[rng.integers(len(foils))], 2.0))
    return [first, *(skins[place] for place in rng.permutation(len(skins))), finishes.paint(rng)]


def _bus(rng: Generator) -> _Bus:
    x_m, y_m = rng.uniform(1.3, 2.8, 2)
    length_m = x_m * rng.uniform(0.8, 2.4)
    sides = int(rng.choice([4, 4, 4, 6, 8, 32, 32]))
    if sides > 4:
        reach_m = x_m / 2 * np.cos(np.pi / sides)
        return _Bus(drum(x_m / 2, length_m, sides), length_m / 2, lambda _: reach_m)

    def to_wall_m(bearing_deg: float) -> float:
        angle = np.radians(bearing_deg)
        return float(0.5 / max(abs(np.sin(angle)) / x_m, abs(np.cos(angle)) / y_m))

    return _Bus(box(x_m, y_m, length_m), length_m / 2, to_wall_m)


def _add_wings(craft: Assembly, rng: Generator, bus: _Bus, frame: Finish) -> None:
    back = finishes.ribbed(rng, tuple(rng.uniform(0.25, 0.8) * np.ones(3)), rng.uniform(1.5, 3))
    front = finishes.cells(rng, rng.uniform(1.4, 3))
    length_m, width_m, yoke_m = rng.uniform((2.5, 1.0, 0.4), (6.0, 2.4, 1.3))
    wing = Wing(length_m, width_m, yoke_m, int(rng.integers(1, 5)), front, back, frame)
    twist_deg, z_m = rng.uniform(0, 360), rng.uniform(-0.7, 0.7) * bus.half_length_m

    def place(part: Shape, bearing_deg: float) -> Shape:
        return part.turned(Y, twist_deg).at(0, bus.reach_m(bearing_deg), z_m).turned(Z, bearing_deg)

    for bearing_deg in _WING_LAYOUTS[rng.integers(len(_WING_LAYOUTS))]:
        wing.mount(craft, partial(place, bearing_deg=bearing_deg))


def _fitting(rng: Generator, bus_radius_m: float) -> Shape:
    """Something that stands on a wall, along +z."""
    a, b, c = rng.uniform(0.25, 0.8, 3) * bus_radius_m
    stalk = pipe(0.04, (0, 0, 0), (0, 0, b))
    fittings = (
        box(a, b, c),
        box(1.5 * a, 1.5 * b, 0.2),
        ball(a / 2).at(0, 0, a / 4),
        drum(a / 3, 2 * b, 12),
        bell(0.05, a / 3, b, 12),
        stalk + dish(1.2 * a, 0.3 * a).turned(X, rng.uniform(-50, 50)).at(0, 0, b),
        pipe(0.025, (0, 0, 0), (0, 0, 4 * c)) + box(0.15, 0.15, 0.15).at(0, 0, 4 * c),
    )
    return fittings[rng.integers(len(fittings))]
