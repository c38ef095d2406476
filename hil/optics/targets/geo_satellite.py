"""A three-axis communications satellite, with the span of COMSATBW-1.

In service +z faced the Earth, and the wings lay along y. The apogee nozzle points along −z.
"""

import numpy as np

from hil.optics.targets import finishes
from hil.optics.targets.assembly import Assembly, Spacecraft
from hil.optics.targets.shapes import X, Y, Z, ball, bell, box, dish, drum, pipe, revolved
from hil.optics.targets.wings import Wing

_SPAN_M = 17.2
_MASS_KG = 2000.0
_BUS_M = (2.0, 1.8, 2.8)
_THROAT_RADIUS_M = 0.0085
_WING_ANGLE_DEG = 25.0


def geo_satellite() -> Spacecraft:
    rng = np.random.default_rng(1)
    gold, black = finishes.foil(rng), finishes.foil(rng, (0.25, 0.24, 0.23), 2.0)
    mirrors, white, metal = finishes.radiator(rng), finishes.paint(rng), finishes.metal()
    x, y, z = np.array(_BUS_M) / 2
    craft = Assembly()
    craft.add(box(*_BUS_M), gold, 900)
    craft.add(box(1.7, 0.04, 2.0).at(0, y + 0.02, 0.3), mirrors, 30)
    craft.add(box(1.7, 0.04, 1.5).at(0, -y - 0.02, 0.55), mirrors, 25)
    craft.add(box(0.8, 0.18, 0.5).at(-0.4, -y - 0.09, -0.95), black, 60)

    back = finishes.ribbed(rng, (0.35, 0.33, 0.3))
    wing = Wing(_SPAN_M / 2 - y, 2.2, 1.6, 3, finishes.cells(rng), back, metal)
    wing.mount(craft, lambda part: part.turned(Y, _WING_ANGLE_DEG).at(0, y, 0.2))
    wing.mount(craft, lambda part: part.turned(Z, 180).turned(Y, _WING_ANGLE_DEG).at(0, -y, 0.2))

    # Unequal reflectors east and west, each lit by a horn near the Earth deck.
    for side, radius_m in ((1, 1.1), (-1, 0.7)):
        hub = (side * (x + radius_m + 0.25), 0.1 * side, -0.8 + 0.3 * (side < 0))
        craft.add(dish(radius_m, 0.22 * radius_m).turned(Y, -22 * side).at(*hub), white, 18)
        craft.add(pipe(0.05, (side * x, 0, -1.25), (hub[0], hub[1], hub[2] - 0.2), hub), metal, 5)
        horn = bell(0.05, 0.16, 0.4, 12).facing((0.5 * side, 0, -1))
        craft.add(horn.at(side * (x + 0.08), 0.2 * side, 1.3), metal, 4)

    craft.add(box(0.7, 0.6, 0.9).at(-0.45, 0.35, z + 0.45), black, 45)
    craft.add(dish(0.45, 0.12).facing((0.2, -0.15, 1)).at(0.45, -0.35, z + 0.35), white, 8)
    craft.add(pipe(0.06, (0.45, -0.35, z), (0.45, -0.35, z + 0.35)), metal, 3)
    craft.add(pipe(0.025, (0.75, 0.7, z), (0.75, 0.7, z + 1.7)), white, 2)
    craft.add(drum(0.07, 0.2, 8).at(0.75, 0.7, z + 1.7), white, 1)
    for x_m in (-0.7, -0.35):
        craft.add(bell(0.05, 0.13, 0.45, 12).at(x_m, -0.55, z), metal, 3)
    for y_m in (-0.45, -0.1):
        craft.add(bell(0.06, 0.11, 0.3, 10).facing((-1, y_m, 0.3)).at(-x, y_m, 0.5), black, 3)

    ring = [(0.56, 0), (0.56, -0.16), (0.62, -0.16), (0.6, 0)]
    craft.add(revolved(ring, 32).at(0, 0, -z), finishes.metal(0.7), 25)
    throat_z_m, nozzle_m = -z - 0.12, 0.45
    craft.add(revolved([(_THROAT_RADIUS_M, -0.12), (0.06, -0.08), (0.2, 0)]).at(0, 0, -z), black)
    nozzle = bell(_THROAT_RADIUS_M, 0.16, nozzle_m).turned(X, 180).at(0, 0, throat_z_m)
    craft.add(nozzle, finishes.metal(0.25), 5)
    craft.name("nozzle", (0, 0, throat_z_m - nozzle_m), -Z)
    craft.name("throat", (0, 0, throat_z_m), -Z)
    for east, north in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        thruster = bell(0.02, 0.05, 0.16, 8).facing((0.4 * east, 0.4 * north, -1))
        craft.add(thruster.at(east * (x - 0.1), north * (y - 0.1), -z), metal, 1)
    craft.stow(ball(0.55).at(0, 0, -0.65) + ball(0.55).at(0, 0, 0.5), _MASS_KG - craft.mass_kg)
    return craft.finished()
