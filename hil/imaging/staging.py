"""From the true state of the world to the scene before one camera or lidar."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from flatsat_core.astro.bodies import EARTH
from flatsat_core.kernel import Floats, Record
from flatsat_core.mission.schema.mission import Mission
from hil.devices.imager import Exposure
from hil.optics.scene import Earth, Motion, Scene, unit
from vision.data_sheets import mounting
from vision.mesh import Mesh
from vision.pose import Pose

_NOWHERE = np.zeros(3)


class Staging:
    """`meshes` are the true shapes of the targets that have one."""

    def __init__(self, mission: Mission, name: str, meshes: Mapping[str, Mesh]) -> None:
        self._mounting = mounting(mission.imagers[name], mission.structure.centre_of_mass_m)
        self._lamp_suns = getattr(mission.imagers[name], "lamp_suns", 0.0)
        self._globe = Earth(_NOWHERE)
        if mission.body is not EARTH:
            self._globe = Earth(_NOWHERE, radius_m=mission.body.radius_m, airless=True)
        self._targets = [
            (index, meshes[target], np.array(sheet.structure.centre_of_mass_m))
            for index, (target, sheet) in enumerate(mission.targets.items(), 1)
            if target in meshes
        ]

    def scene(self, exposure: Exposure) -> Scene:
        flown = exposure.bodies[0]
        if "covered" in exposure.faults:
            return Scene((), np.array([0.0, 0.0, -1.0]), sunlit=0.0, stars=None)
        inertial_from_body = _pose(flown, exposure.t_s)
        from_inertial = (inertial_from_body @ self._mounted(exposure)).inverse()
        turn = from_inertial.rotation
        own_rad_s = turn @ inertial_from_body.rotation @ flown["omega_body_rad_s"]
        own_centre_m = from_inertial.apply(inertial_from_body.t_m)
        bodies, motions = [], []
        for index, mesh, centre_m in self._targets:
            state = exposure.bodies[index]
            about_centre = from_inertial @ _pose(state, exposure.t_s)
            pose = about_centre @ Pose(np.eye(3), -centre_m)
            omega_rad_s = pose.rotation @ state["omega_body_rad_s"]
            velocity_m_s = (
                turn @ (state["v_m_s"] - flown["v_m_s"])
                + np.cross(omega_rad_s, pose.t_m - about_centre.t_m)
                - np.cross(own_rad_s, pose.t_m - own_centre_m)
            )
            bodies.append((mesh, pose))
            motions.append(Motion(velocity_m_s, omega_rad_s - own_rad_s))
        fixed = from_inertial @ Pose.from_quaternion(flown["q_inertial_from_fixed"], _NOWHERE)
        return Scene(
            bodies,
            unit(from_inertial.apply(flown["sun_m"])),
            sunlit=float(flown["sunlit"]),
            earth=replace(self._globe, centre_m=fixed.t_m, rotation=fixed.rotation),
            lamp=self._lamp_suns,
            stars=turn,
            motions=motions,
            camera_omega_rad_s=own_rad_s,
        )

    def _mounted(self, exposure: Exposure) -> Pose:
        if not (fault := exposure.faults.get("misaligned")):
            return self._mounting
        axis = unit([fault["axis"] in ("all", each) for each in "xyz"])
        return self._mounting @ Pose.from_rotation_vector(axis * fault["angle_deg"], _NOWHERE)


def _pose(state: Record, t_s: float) -> Pose:
    """Of a body's centre of mass and axes, taken back from its control cycle to `t_s`.

    Gravity is left out of that short step, since it moves neighbouring bodies alike.
    """
    back_s = t_s - state["t_s"]
    r_m: Floats = state["r_m"] + back_s * state["v_m_s"]
    turned = Pose.from_rotation_vector(back_s * state["omega_body_rad_s"], _NOWHERE)
    return Pose.from_quaternion(state["q_inertial_from_body"], r_m) @ turned
