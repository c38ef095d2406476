"""The faults of a body that the vehicle approaches."""

from flatsat_core.astro.rotations import quat, rotate
from flatsat_core.kernel import Records
from flatsat_core.mission.schema.mission import Mission
from hil.faults.kinds import FaultChoice, FaultKind, FaultParameter, Values

_AXES = {"x": (1.0, 0.0, 0.0), "y": (0.0, 1.0, 0.0), "z": (0.0, 0.0, 1.0)}

FAULTS = (
    FaultKind(
        "venting",
        "A burst of gas pushes it along one of its own axes, unless it is held",
        {
            "target": {
                "delta_v_m_s": FaultParameter(0.05, least=-100.0, most=100.0),
                "axis": FaultChoice("x", lambda *_: _AXES),
            }
        },
        "target",
        sudden=True,
    ),
)


def vent(mission: Mission, truth: Records, unit: str, _fault: str, values: Values | None) -> None:
    body = truth[mission.body_names.index(unit)]
    if values and not body["held_by"]:
        along = rotate(quat(body["q_inertial_from_body"]), _AXES[values["axis"]])
        body["v_m_s"] += [values["delta_v_m_s"] * part for part in along]
