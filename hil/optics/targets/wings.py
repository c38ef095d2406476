"""A deployed solar wing."""

from collections.abc import Callable
from dataclasses import dataclass

from hil.optics.targets.assembly import Assembly
from hil.optics.targets.finishes import Finish
from hil.optics.targets.shapes import Shape, X, box, pipe, rim, sheet

_THICKNESS_M = 0.03
_HINGE_M = 0.08
_PANEL_KG_M2 = 3.5


@dataclass(frozen=True)
class Wing:
    """It runs along +y from the origin, with its cells toward +z."""

    length_m: float
    width_m: float
    yoke_m: float
    panels: int
    front: Finish
    back: Finish
    frame: Finish

    def mount(self, craft: Assembly, place: Callable[[Shape], Shape]) -> None:
        pitch_m = (self.length_m - self.yoke_m + _HINGE_M) / self.panels
        panel_m, hinge_x_m = pitch_m - _HINGE_M, 0.35 * self.width_m
        face = sheet(self.width_m, panel_m).at(0, 0, _THICKNESS_M / 2)
        mass_kg = _PANEL_KG_M2 * self.width_m * panel_m
        for panel in range(self.panels):
            start_m = self.yoke_m + panel * pitch_m
            middle = (0, start_m + panel_m / 2, 0)
            craft.add(place(face.at(*middle)), self.front, mass_kg / 2)
            craft.add(place(face.turned(X, 180).at(*middle)), self.back, mass_kg / 2)
            craft.add(place(rim(self.width_m, panel_m, _THICKNESS_M).at(*middle)), self.frame)
            for x_m in (-hinge_x_m, hinge_x_m):
                hinge = box(0.1, 2 * _HINGE_M, 2 * _THICKNESS_M)
                craft.add(place(hinge.at(x_m, start_m - _HINGE_M / 2, 0)), self.frame)
        fork = (0, self.yoke_m / 4, 0)
        arms = pipe(0.03, (-hinge_x_m, self.yoke_m, 0), fork, (hinge_x_m, self.yoke_m, 0))
        craft.add(place(arms + pipe(0.06, (0, 0, 0), fork)), self.frame, 4 * self.yoke_m)
