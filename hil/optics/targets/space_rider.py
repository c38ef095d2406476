"""A lifting body on a service module with two wings, after Space Rider.

The nose points along +x and the heat shield faces −z. The cargo bay is open, and a docking port
faces +z from it, among markers. The port and the markers are our own design.
"""

import numpy as np

from flatsat_core.kernel import Floats
from hil.optics.targets import finishes
from hil.optics.targets.assembly import Assembly, Spacecraft
from hil.optics.targets.shapes import Shape, X, Y, Z, bell, box, dish, drum, loft, pipe, revolved
from hil.optics.targets.wings import Wing

_MASS_KG = 4165.0
# x, half width, depth below the chine, height above it.
_SECTIONS_M = (
    (0.0, 0.0, 0.0, 0.0),
    (0.0, 1.1, 0.5, 0.95),
    (1.0, 1.1, 0.52, 0.95),
    (2.0, 1.06, 0.52, 0.95),
    (2.9, 0.96, 0.5, 0.88),
    (3.6, 0.8, 0.45, 0.68),
    (4.1, 0.6, 0.36, 0.46),
    (4.4, 0.4, 0.26, 0.28),
    (4.55, 0.2, 0.14, 0.13),
    (4.6, 0.0, 0.0, 0.0),
)
_DECK_Z_M = 1.0
_PORT_X_M = 1.5
_PORT_HEIGHT_M = 0.08
# Id, side, and x and y from the port. The large pair is for the approach, the middle four for the
# last metres, and the one inside the port stays in view until contact.
_MARKERS_M = (
    (0, 0.5, 0.72, 0.0),
    (1, 0.5, -0.72, 0.0),
    (2, 0.12, 0.24, 0.24),
    (3, 0.12, 0.24, -0.24),
    (4, 0.12, -0.24, -0.24),
    (5, 0.12, -0.24, 0.24),
    (6, 0.06, 0.0, 0.0),
)


def space_rider() -> Spacecraft:
    rng = np.random.default_rng(3)
    black, white = finishes.tiles(rng, (0.2, 0.2, 0.21)), finishes.tiles(rng, finishes.WHITE, 3.2)
    gold, metal = finishes.foil(rng), finishes.metal()
    paint, mirrors = finishes.paint(rng), finishes.radiator(rng)
    craft = Assembly()
    hull = loft(np.array([_section(*section) for section in _SECTIONS_M]))
    x_m, _, z_m = hull.triangles_m.mean(axis=1).T
    shielded = (z_m < 0) | (x_m > 4.1)
    craft.add(Shape(hull.triangles_m[shielded], hull.unrolled_m[shielded]), black, 1100)
    craft.add(Shape(hull.triangles_m[~shielded], hull.unrolled_m[~shielded]), white, 700)
    for y_m in (-0.45, 0.45):
        craft.add(box(0.8, 0.75, 0.07).turned(Y, -12).at(-0.38, y_m, -0.55), black, 40)

    craft.add(box(2.2, 0.9, 0.3).at(_PORT_X_M, 0, _DECK_Z_M - 0.15), gold, 500)
    door = box(2.2, 1.0, 0.04).at(0, 0.5, 0).turned(X, 20)
    craft.add(door.at(_PORT_X_M, 0.5, _DECK_Z_M - 0.08), mirrors, 45)
    ring = revolved([(0.14, 0), (0.14, _PORT_HEIGHT_M), (0.12, _PORT_HEIGHT_M), (0.09, 0)])
    craft.add(ring.at(_PORT_X_M, 0, _DECK_Z_M), metal, 5)
    craft.name("port", (_PORT_X_M, 0, _DECK_Z_M + _PORT_HEIGHT_M), Z)
    for number, side_m, along_m, across_m in _MARKERS_M:
        craft.mark(number, side_m, (_PORT_X_M + along_m, across_m, _DECK_Z_M))

    def aft(shape: Shape) -> Shape:
        """From the service module's frame, whose z points aft."""
        return shape.turned(Y, -90).at(0, 0, 0.25)

    craft.add(aft(revolved([(0.6, 0), (0.68, 0.7), (0.97, 1.0)], 32)), gold, 150)
    craft.add(
        aft(revolved([(0.97, 1.0), (0.97, 2.2)], 32)), finishes.ribbed(rng, finishes.WHITE), 450
    )
    craft.add(aft(revolved([(0.97, 2.2), (0.5, 2.6), (0, 2.6)], 32)), gold, 150)
    craft.add(aft(bell(0.04, 0.22, 0.7).at(0, 0, 2.6)), finishes.metal(0.25), 16)
    craft.name("nozzle", (-3.3, 0, 0.25), -X)
    for bearing_deg in (45, 135, 225, 315):
        craft.add(aft(box(0.2, 0.2, 0.25).at(0, 1.02, 2.05).turned(Z, bearing_deg)), metal, 6)
    mast = pipe(0.03, (-1.4, 0.3, 1.15), (-1.4, 0.4, 1.65))
    craft.add(mast + dish(0.25, 0.07, 16).at(-1.4, 0.4, 1.65), paint, 4)
    craft.add(drum(0.1, 0.35, 12).facing((0, -1, 1)).at(-1.3, -0.7, 1.05), black, 3)
    wing = Wing(4.9, 1.5, 0.7, 4, finishes.cells(rng), finishes.ribbed(rng, (0.4, 0.4, 0.4)), metal)
    wing.mount(craft, lambda part: part.at(-1.65, 0.96, 0.25))
    wing.mount(craft, lambda part: part.turned(Z, 180).at(-1.65, -0.96, 0.25))
    craft.stow(aft(drum(0.7, 1.0).at(0, 0, 1.6)), _MASS_KG - craft.mass_kg)
    return craft.finished()


def _section(x_m: float, half_width_m: float, depth_m: float, height_m: float) -> Floats:
    """A rounded back over a flatter belly."""
    angle = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    across, up = np.cos(angle), np.sin(angle).round(12)
    y = half_width_m * np.sign(across) * np.abs(across.round(12)) ** 0.8
    z = np.where(up > 0, height_m * np.abs(up) ** 0.9, -depth_m * np.abs(up) ** 0.6)
    return np.column_stack([np.full_like(y, x_m), y, z])
