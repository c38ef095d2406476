"""The H10 upper stage of an Ariane 40, with its equipment bay and payload adapter.

It is nearly a body of revolution about z, so its roll shows only in its pipes, bottles and
texture. The HM7B engine's nozzle points along −z.
"""

import numpy as np

from hil.optics.targets import finishes
from hil.optics.targets.assembly import Assembly, Spacecraft
from hil.optics.targets.shapes import X, Z, ball, bell, box, drum, pipe, revolved

_MASS_KG = 1600.0
_RADIUS_M = 1.3
_TANK_M = 6.6  # Its straight wall, which starts at z = 0.
_SIDES = 48


def ariane_40() -> Spacecraft:
    rng = np.random.default_rng(2)
    foam, white = finishes.insulation(rng, (0.85, 0.78, 0.62)), finishes.paint(rng)
    skirt, metal = finishes.ribbed(rng, (0.6, 0.6, 0.58)), finishes.metal()
    gold, silver = finishes.foil(rng, repeat_m=2.0), finishes.foil(rng, finishes.SILVER)
    dark = finishes.ribbed(rng, (0.22, 0.21, 0.2), 1.5)
    r, top = _RADIUS_M, _TANK_M
    craft = Assembly()
    craft.add(revolved([(r, 0), (r, top)], _SIDES), foam, 640)
    craft.add(revolved([(r - 0.05, 0), (r, -0.55), (r, 0)], _SIDES), skirt, 60)
    craft.add(revolved([(0.3, -1.25), (0.85, -0.7), (r - 0.05, 0)], _SIDES), silver, 130)
    craft.add(revolved([(r, top), (r, top + 0.5)], _SIDES), skirt, 50)
    bay = [(r, top + 0.5), (1.9, top + 1.0), (1.9, top + 1.15), (0.97, top + 1.15)]
    craft.add(revolved(bay, _SIDES), dark, 220)
    port_z_m = top + 2.0
    adapter = [(0.97, top + 1.15), (0.47, port_z_m - 0.1), (0.47, port_z_m), (0.42, port_z_m)]
    craft.add(revolved([*adapter, (0.42, port_z_m - 0.3), (0, port_z_m - 0.3)], _SIDES), silver, 60)
    craft.name("adapter", (0, 0, port_z_m), Z)
    for bearing_deg in (10, 48, 75, 140, 200, 228, 305):
        x_m, z_m = rng.uniform((0.3, 0.2), (0.65, 0.45))
        unit = box(x_m, 0.4, z_m).at(0, 1.5, top + 1.15 + z_m / 2).turned(Z, bearing_deg)
        craft.add(unit, gold if bearing_deg < 180 else white, 16)

    throat_z_m, nozzle_m = -1.8, 1.2
    craft.add(drum(0.16, 0.6, 16).at(0, 0, -1.5), metal, 60)
    craft.add(bell(0.06, 0.5, nozzle_m, 32).turned(X, 180).at(0, 0, throat_z_m), dark, 45)
    craft.name("nozzle", (0, 0, throat_z_m - nozzle_m), -Z)
    craft.name("throat", (0, 0, throat_z_m), -Z)
    craft.add(drum(0.15, 0.5, 12).turned(X, 90).at(0.36, 0, -1.5), metal, 35)
    craft.add(pipe(0.06, (0.36, 0.2, -1.5), (0.55, 0.3, -2.1), (0.68, 0.3, -2.8)), metal, 6)
    for bearing_deg, radius_m, finish in (
        (100, 0.36, gold),
        (215, 0.24, white),
        (250, 0.24, white),
    ):
        craft.add(ball(radius_m).at(0, 0.92, -0.98).turned(Z, bearing_deg), finish, 70 * radius_m)

    feed = pipe(
        0.09, (0, r, 2.3), (0, r + 0.12, 2.1), (0, r + 0.12, -0.7), (0, 0.3, -1.45), sides=8
    )
    craft.add(feed.turned(Z, -70), white, 20)
    vent = pipe(0.04, (0, r, top), (0, r + 0.07, top - 0.1), (0, r + 0.07, -0.5))
    craft.add(vent.turned(Z, 35), metal, 8)
    craft.add(box(0.24, 0.1, top + 0.8).at(0, r + 0.04, top / 2).turned(Z, 160), dark, 20)
    craft.add(box(0.5, 0.2, 0.6).at(0, r + 0.08, 0.9).turned(Z, 65), gold, 8)
    for bearing_deg in (20, 200):
        craft.add(box(0.3, 0.22, 0.25).at(0, r + 0.1, -0.3).turned(Z, bearing_deg), metal, 5)
    # The bulkheads of the hydrogen and oxygen tanks.
    dome = revolved([(r, 0), (0.9, 0.5), (0, 0.75)])
    craft.stow(dome.at(0, 0, 1.2) + dome.at(0, 0, top), _MASS_KG - craft.mass_kg)
    return craft.finished()
