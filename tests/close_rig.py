"""Flies the close steps as a point mass with an ideal attitude, beside a steadily spinning target.

There is no orbit. Rotations are SciPy's, so it shares no frames with the flight software.
"""

import math
from functools import cache
from types import SimpleNamespace

import numpy as np
from pydantic import TypeAdapter
from scipy.spatial.transform import Rotation

from flatsat_core.mission.schema.proximity import Known
from flatsat_core.mission.schema.steps.close import CloseStep
from fsw import topics
from fsw.manoeuvres.topics import RELATIVE_ORBIT, SOURCES, STACK
from fsw.proximity.close_steps import RUNNERS

PROBE_M, PORT_M = np.array([0.0, 0.0, 2.0]), np.array([0.0, 0.0, -5.0])
RADIUS_M = 6.0


@cache
def steps():
    return TypeAdapter(CloseStep)


def spec(**keys):
    return steps().validate_python(keys)


class Rig:
    def __init__(self, at_m, spin_deg_s=(0, 0, 0), authority_m_s2=0.02, up=None):
        self.r_m, self.v_m_s = np.array(at_m, float), np.zeros(3)
        self.spin_rad_s, self.most_m_s2 = np.radians(spin_deg_s), authority_m_s2
        self.own = Rotation.align_vectors([-self.r_m], [[0, 0, 1]])[0]
        self.omega_rad_s, self.source, self.sigma_m, self.latches = np.zeros(3), "pose", 0.0, True
        self.spent_m_s, self.track = 0.0, []
        self.clock = SimpleNamespace(monotonic_s=0.0)
        tables = topics.ATTITUDE, topics.ORBIT, topics.LOCAL, RELATIVE_ORBIT, STACK
        self._tables = {table: np.zeros(1, table.layout) for table in tables}
        self.relative, self.stack = self._tables[RELATIVE_ORBIT][0], self._tables[STACK][0]
        self.stack["probe_m"], self.stack["q_body_from_probe"] = PROBE_M, (1, 0, 0, 0)
        self.stack["probe_ready"] = self.relative["valid"] = self.relative["has_attitude"] = True
        self.relative["q_inertial_from_ric"] = 1, 0, 0, 0
        known = Known(
            structure={"dry_mass_kg": 1, "inertia_kg_m2": np.diag([3.0, 2, 4]).tolist()},
            radius_m=RADIUS_M,
            port={"position_m": PORT_M.tolist(), "axis": (0, 0, -1), "up": up},
        )
        self.mission = SimpleNamespace(
            manoeuvres=SimpleNamespace(rate_hz=1.0),
            proximity=SimpleNamespace(targets={"body": known}),
            vision=SimpleNamespace(camera=None),
            imagers={},
        )
        self.bus = SimpleNamespace(table=self._tables.get)

    @property
    def target(self):
        return Rotation.from_rotvec(self.spin_rad_s * self.clock.monotonic_s)

    def probe(self):
        """Its position and velocity from the port, in the target's frame."""
        reach_m = self.own.apply(PROBE_M)
        tip_m, back = self.r_m + reach_m, self.target.inv()
        tip_m_s = self.v_m_s + np.cross(self.omega_rad_s, reach_m)
        return back.apply(tip_m) - PORT_M, back.apply(tip_m_s - np.cross(self.spin_rad_s, tip_m))

    def begin(self, **keys):
        self._sense()
        table = spec(**keys)
        self.step = RUNNERS[type(table)](table, self, "body")

    def fly(self, longest_s=2000, **keys):
        """Whether the step was done in that time. With keys, it begins a new one."""
        if keys:
            self.begin(**keys)
        for _ in range(longest_s):
            self._push_m_s2, self._alpha_rad_s2 = np.zeros(3), np.zeros(3)
            done = self.step.step()
            self.r_m = self.r_m + self.v_m_s + self._push_m_s2 / 2
            self.v_m_s = self.v_m_s + self._push_m_s2
            self.own = Rotation.from_rotvec(self.omega_rad_s + self._alpha_rad_s2 / 2) * self.own
            self.omega_rad_s = self.omega_rad_s + self._alpha_rad_s2
            self.clock.monotonic_s += 1.0
            self.track.append(np.concatenate([self.r_m, self.v_m_s]))
            self._sense()
            if done:
                return True
        return False

    def _sense(self):
        own, relative = self._tables[topics.ATTITUDE][0], self.relative
        own["valid"], own["q_inertial_from_body"] = True, self.own.as_quat(scalar_first=True)
        own["omega_body_rad_s"] = self.own.apply(self.omega_rad_s, inverse=True)
        relative["source"] = SOURCES.index(self.source)
        relative["covariance"][0, 0] = self.sigma_m**2
        relative["position_m"], relative["velocity_m_s"] = self.r_m, self.v_m_s
        relative["target_origin_m"], relative["target_origin_m_s"] = -self.r_m, -self.v_m_s
        relative["q_inertial_from_target"] = self.target.as_quat(scalar_first=True)
        relative["target_rate_rad_s"] = self.spin_rad_s
        near = math.hypot(*self.r_m) < 7.1
        if self.latches and near and math.hypot(*(probe := self.probe())[0]) < 0.01:
            self.stack["latched"], self.contact = True, probe

    # It is its own flight context, and its own pilot.

    def app(self, _):
        return self

    def authority_m_s2(self, direction_body=None):
        return self.most_m_s2

    def accelerate(self, m_s2):
        self._push_m_s2 = m_s2 * min(1, self.most_m_s2 / (math.hypot(*m_s2) or 1))
        self.spent_m_s += math.hypot(*self._push_m_s2)

    def point(self, q, omega_rad_s, alpha_rad_s2=(0, 0, 0)):
        self.own = Rotation.from_quat(q, scalar_first=True)
        self.omega_rad_s, self._alpha_rad_s2 = np.array(omega_rad_s), np.array(alpha_rad_s2)

    def aim(self, axis_body, toward, omega_rad_s):
        self.own = Rotation.align_vectors([toward], [self.own.apply(axis_body)])[0] * self.own
        self.omega_rad_s = np.array(omega_rad_s)

    def damp(self):
        self.omega_rad_s = np.zeros(3)
