"""Writes truth.csv."""

import math
from typing import TextIO

import numpy as np

from flatsat.judging.signals import Block
from flatsat_core.mission.schema.mission import Mission

HEADER = (
    "t_s,vehicle,mode,r_x_m,r_y_m,r_z_m,v_x_m_s,v_y_m_s,v_z_m_s,"
    "q_w,q_x,q_y,q_z,w_x_rad_s,w_y_rad_s,w_z_rad_s\n"
)
_FIELDS = ("r_m", "v_m_s", "q_inertial_from_body", "omega_body_rad_s")
# Names are plain by the schema's rule, so nothing needs quoting.
_ROW = "%.12g,%s,%s" + ",%.4f" * 3 + ",%.7f" * 3 + ",%.12f" * 7 + "\n"


class TruthCsv:
    def __init__(self, file: TextIO, mission: Mission, period_s: float) -> None:
        self._file = file
        self._vehicles = mission.body_names
        self._modes = list(mission.modes)
        self._every = max(1, round(period_s * mission.control_rate_hz))
        self._rate_hz = mission.control_rate_hz
        self._cycles = 0
        self._coasted_s = -math.inf
        file.write(HEADER)

    def add(self, block: Block) -> None:
        rows = self._rows(block)
        states = np.concatenate([block.bodies[name][rows] for name in _FIELDS], axis=2)
        times_s = block.true("t_s")[rows]
        modes = [[self._modes[mode] for mode in block.mode[rows].tolist()]]
        modes += [[""] * len(times_s)] * len(block.mission.targets)
        modes += [log.modes(times_s) for log in block.vehicles.values()]
        samples = zip(times_s.tolist(), zip(*modes, strict=True), states.tolist(), strict=True)
        self._file.writelines(
            _ROW % (t_s, vehicle, mode[index], *bodies[index])
            for t_s, mode, bodies in samples
            for index, vehicle in enumerate(self._vehicles)
        )

    def _rows(self, block: Block) -> slice | list[int]:
        """In a coast, its regular samples. The loop's rows start anew with its first cycle."""
        if block.cycles is None:
            first, self._cycles = -self._cycles % self._every, self._cycles + len(block.mode)
            return slice(first, None, self._every)
        rows, self._cycles = [], 0
        for row in np.flatnonzero(block.cycles).tolist():
            t_s = float(block.true("t_s")[row])
            if (t_s - self._coasted_s) * self._rate_hz >= self._every:
                rows.append(row)
                self._coasted_s = t_s
        return rows
