"""The moving parts of latches and arms. Their electronics write the demands."""

import numpy as np

from flatsat_core.mating.chain import Chain
from flatsat_core.mission.schema.devices import Arm, Latch
from flatsat_core.mission.schema.mission import Mission


class Jaws:
    def __init__(self, sheet: Latch) -> None:
        self.sheet = sheet
        self.armed = False
        self.opening = False
        """A demand, which the physics clears."""
        self.holds: int | None = None
        """A row."""
        self.stuck_open = self.stuck_shut = False


class Joints:
    def __init__(self, sheet: Arm) -> None:
        self.sheet, self.chain = sheet, Chain(sheet)
        self.angles_rad = self.chain.start_rad()
        self.goals_rad, self.rates_rad_s = self.angles_rad.copy(), np.zeros(len(sheet.joints))
        self.driven = False
        """Whether any joint has a demand that it has not met."""
        self.seized = np.zeros(len(sheet.joints), bool)

    def turn(self, dt_s: float) -> None:
        most_rad = np.where(self.seized, 0.0, self.rates_rad_s * dt_s)
        was_rad = self.angles_rad
        self.angles_rad = np.clip(self.goals_rad, was_rad - most_rad, was_rad + most_rad)
        self.driven = bool(((self.angles_rad != self.goals_rad) & (most_rad > 0)).any())


def mechanisms_of(design: Mission) -> dict[str, Jaws | Joints]:
    latches = {name: Jaws(sheet) for name, sheet in design.devices_of(Latch).items()}
    return {**latches, **{name: Joints(sheet) for name, sheet in design.devices_of(Arm).items()}}
