"""The faults of actuators and mechanisms. Sizes are shares of the unit's own rating."""

from flatsat_core.mission.schema.devices import MOST_JOINTS
from hil.faults.kinds import FaultKind, FaultParameter, plain


def _share(default: float, *kinds: str, least: float = 0.0) -> dict[str, dict[str, FaultParameter]]:
    return {kind: {"share": FaultParameter(default, least=least, most=1.0)} for kind in kinds}


FAULTS = (
    FaultKind(
        "seized",
        "Its bearing locks, and hands the rotor's momentum to the body",
        {"wheel": {"stop_s": FaultParameter(2.0, least=0.01, most=1000.0)}},
        "actuator",
    ),
    FaultKind(
        "dragging",
        "Its bearing adds friction, as a share of the motor's full torque",
        _share(0.2, "wheel"),
        "actuator",
    ),
    FaultKind(
        "runaway",
        "Its motor gives a share of full torque, whatever is asked, while it has power",
        _share(1.0, "wheel", least=-1.0),
        "actuator",
    ),
    FaultKind(
        "weak",
        "Gives only a share of the torque, dipole or thrust that is asked",
        _share(0.3, "wheel", "torquer", "thruster"),
        "actuator",
    ),
    FaultKind(
        "reversed",
        "Acts in the opposite sense to its command",
        plain("wheel", "torquer"),
        "actuator",
    ),
    FaultKind(
        "stuck_on",
        "Its coil gives a share of its full dipole, whatever is asked, while it has power",
        _share(1.0, "torquer", least=-1.0),
        "actuator",
    ),
    FaultKind(
        "stuck_open",
        "Fires until a loss of power shuts its latch valve",
        plain("thruster"),
        "actuator",
    ),
    FaultKind("stuck_shut", "Its valve does not open", plain("thruster"), "actuator"),
    FaultKind(
        "leaking",
        "Passes a share of its flow and thrust until a loss of power shuts its latch valve",
        _share(0.05, "thruster"),
        "actuator",
    ),
    FaultKind("stuck_open", "It reports armed, and does not close", plain("latch")),
    FaultKind("stuck_shut", "It does not let go", plain("latch")),
    FaultKind(
        "seized",
        "One joint, counted from 1 at the base, does not turn",
        {"arm": {"joint": FaultParameter(1.0, least=1.0, most=MOST_JOINTS)}},
    ),
)
