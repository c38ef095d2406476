"""Flies one step in the orbital frame as two point masses, integrated by SciPy.

It shares no dynamics and no frames with the flight software. Burns are finite, the loop is skipped
while the step is quiet, and navigation is exact but for the drag, which it may have wrong.
"""

import math
from types import SimpleNamespace

import numpy as np
from pydantic import TypeAdapter
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from flatsat_core.astro.bodies import EARTH
from flatsat_core.mission.schema.steps.far import FarStep
from fsw import topics
from fsw.manoeuvres.topics import RELATIVE_ORBIT
from fsw.piloting.pilot import Burn
from fsw.proximity.far_steps import RUNNERS

MU, RADIUS_M, J2 = 3.986004418e14, 6378137.0, 1.08262668e-3
LOW_M, GEO_M = RADIUS_M + 400e3, 42164e3


def gravity(x, y, z):
    r2 = x * x + y * y + z * z
    g, k, lat = -MU / r2**1.5, 1.5 * J2 * RADIUS_M**2 / r2, 5 * z * z / r2
    return g * x * (1 + k * (1 - lat)), g * y * (1 + k * (1 - lat)), g * z * (1 + k * (3 - lat))


def frame(r, v):
    normal = np.cross(r, v)
    rate = np.linalg.norm(normal) / (r @ r)
    radial, normal = r / np.linalg.norm(r), normal / np.linalg.norm(normal)
    return np.array([radial, np.cross(normal, radial), normal]), rate


def seen(y):
    """The relative state, from the target's inertial one and the vehicle's less that."""
    axes, rate = frame(y[:3], y[3:6])
    p = axes @ y[6:9]
    return np.concatenate([p, axes @ y[9:] - rate * np.array([-p[1], p[0], 0])])


class FarRig:
    def __init__(
        self,
        state,
        radius_m=LOW_M,
        inclination_deg=51.6,
        drag_m_s2=0.0,
        believed_drag=1.0,
        thrust_m_s2=2e-3,
        thrust_scale=1.0,
        zone_m=0.0,
        horizon_s=0.0,
        objection=lambda delta_v_m_s, in_s, horizon_s: "",
    ):
        self.drag_m_s2, self.thrust_m_s2, self.thrust_scale = drag_m_s2, thrust_m_s2, thrust_scale
        self.rate_rad_s = math.sqrt(MU / radius_m**3)
        self.period_s = math.tau / self.rate_rad_s
        tilt = math.radians(inclination_deg)
        r = np.array([radius_m, 0, 0])
        v = self.rate_rad_s * radius_m * np.array([0, math.cos(tilt), math.sin(tilt)])
        (axes, rate), p = frame(r, v), np.array(state[:3], float)
        drift = np.array(state[3:] or (0, 0, 0)) + rate * np.array([-p[1], p[0], 0])
        self.y = np.concatenate([r, v, p @ axes, drift @ axes])
        self.monotonic_s, self.burns, self.commands, self._burn = 0.0, [], [], None
        self.log = [(0.0, self.y)]
        self.objection, self.clock, self.bus, self._tables = objection, self, self, {}
        self.sky, self.cycles = self.table(topics.SKY)[0], 0
        self.sky["q_inertial_from_fixed"], self.sky["sun_inertial"] = (1, 0, 0, 0), (1, 0, 0)
        self.table(RELATIVE_ORBIT)[0]["push_m_s2"] = 0, -believed_drag * drag_m_s2, 0
        self.mission = SimpleNamespace(
            body=EARTH,
            imagers={"camera": SimpleNamespace(boresight=(1.0, 0.0, 0.0))},
            manoeuvres=SimpleNamespace(rate_hz=1.0),
            proximity=SimpleNamespace(
                targets={"target": SimpleNamespace(radius_m=1.0)},
                zones={"zone": SimpleNamespace(radius_m=zone_m)},
                passive_safety=SimpleNamespace(horizon_s=horizon_s),
            ),
        )

    def table(self, table):
        return self._tables.setdefault(table.name, np.zeros(1, table.layout))

    def app(self, _):
        return self

    def execute(self, command, **arguments):
        self.commands.append((self.monotonic_s, self.y, command, arguments))

    def aim(self, axis_body, toward, omega_rad_s=None, **_):
        q = Rotation.align_vectors([toward], [axis_body])[0].as_quat(scalar_first=True)
        row = self.table(topics.ATTITUDE)[0]
        row["valid"], row["q_inertial_from_body"] = True, q

    def lead_s(self, delta_v_m_s, engine=None):
        return np.linalg.norm(delta_v_m_s) / self.thrust_m_s2 / 2

    def burn(self, delta_v_m_s, engine=None, at_s=0.0):
        self._burn = Burn(), delta_v_m_s, at_s
        return self._burn[0]

    @property
    def state(self):
        return seen(self.y)

    @property
    def spent_m_s(self):
        return sum(np.linalg.norm(delta_v_m_s) for _, delta_v_m_s in self.burns)

    def path(self, from_s=0.0):
        return np.array([seen(y) for t_s, y in self.log if t_s >= from_s])

    def fly(self, **keys):
        spec = TypeAdapter(FarStep).validate_python(keys)
        self._navigate()
        step = RUNNERS[type(spec)](spec, self, "target")
        for _ in range(5000):
            self.cycles += 1
            if step.step():
                return self
            if self._burn:
                self._fire(*self._burn)
            else:
                self.drift(max(1.0, step.quiet_until_s - self.monotonic_s))
            self._navigate()
        raise AssertionError("the step did not end")

    def drift(self, span_s, thrust_m_s2=(0.0, 0.0, 0.0)):
        def rates(_, y):
            x, y, z, vx, vy, vz, dx, dy, dz, ux, uy, uz = y.tolist()
            target, own = gravity(x, y, z), gravity(x + dx, y + dy, z + dz)
            wind = vx + ux, vy + uy, vz + uz
            k = self.drag_m_s2 / math.hypot(*wind)
            parts = zip(own, target, wind, thrust_m_s2, strict=True)
            return vx, vy, vz, *target, ux, uy, uz, *(a - b - k * w + f for a, b, w, f in parts)

        times_s = np.linspace(0, span_s, min(200, 2 + int(span_s / self.period_s * 60)))
        ys = solve_ivp(rates, (0, span_s), self.y, "DOP853", times_s, rtol=1e-11, atol=1e-8).y.T
        self.log += zip(self.monotonic_s + times_s[1:], ys[1:], strict=True)
        self.y, self.monotonic_s = ys[-1], self.monotonic_s + span_s
        return self

    def _fire(self, burn, delta_v_m_s, at_s):
        half_s = self.lead_s(delta_v_m_s)
        self.drift(max(1e-6, at_s - half_s - self.monotonic_s))
        self.burns.append((at_s, frame(self.y[:3], self.y[3:6])[0] @ delta_v_m_s))
        self.drift(2 * half_s, (self.thrust_scale * delta_v_m_s / (2 * half_s)).tolist())
        burn.done, self._burn = True, None

    def _navigate(self):
        row, (axes, rate) = self.table(RELATIVE_ORBIT)[0], frame(self.y[:3], self.y[3:6])
        row["valid"], row["at_s"], row["orbit_rate_rad_s"] = True, self.monotonic_s, rate
        row["position_m"], row["velocity_m_s"] = self.state.reshape(2, 3)
        row["target_r_m"], row["target_v_m_s"] = self.y[:3], self.y[3:6]
        row["q_inertial_from_ric"] = Rotation.from_matrix(axes.T).as_quat(scalar_first=True)
