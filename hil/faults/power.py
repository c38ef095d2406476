"""The faults of arrays, the battery, loads and heaters."""

from hil.faults.kinds import FaultKind, FaultParameter, plain

_ELECTRONICS = (
    "gyro",
    "magnetometer",
    "sun_sensor",
    "star_tracker",
    "gnss",
    "wheel",
    "torquer",
    "thruster",
    "radio",
    "camera",
    "lidar",
    "latch",
    "arm",
    "feed",
    "load",
    "computer",
)
_LATCH = {
    "factor": FaultParameter(3.0, least=1.0, most=1e3),
    "extra_w": FaultParameter(2.0, least=0.0, most=1e6),
}
_SHORT = {"current_a": FaultParameter(5.0, least=0.0, most=1e4)}

FAULTS: tuple[FaultKind, ...] = (
    FaultKind(
        "lost_string",
        "A share of its strings of cells goes open circuit",
        {
            "array": {"share": FaultParameter(1 / 3, least=0.0, most=1.0)},
            "battery": {"share": FaultParameter(1 / 3, least=0.0, most=0.99)},
        },
        "power",
    ),
    FaultKind(
        "weak_battery",
        "Its capacity and its resistance are multiplied by these factors",
        {
            "battery": {
                "capacity": FaultParameter(0.5, least=0.01, most=1.0),
                "resistance": FaultParameter(3.0, least=1.0, most=1e3),
            }
        },
        "power",
    ),
    FaultKind("jammed", "If it is still stowed, its release does nothing", plain("array"), "power"),
    FaultKind(
        "latch_up",
        "It stops working and draws a multiple of its power, until its power is cut",
        dict.fromkeys(_ELECTRONICS, _LATCH),
        "power",
        needs_switch=True,
        latching=True,
    ),
    FaultKind(
        "short_circuit",
        "It stops working, and draws this much more current whenever it is switched on",
        dict.fromkeys((*_ELECTRONICS, "heater"), _SHORT),
        "power",
        needs_switch=True,
    ),
    FaultKind("stuck_on", "Its switch conducts whatever it is told", plain("heater"), "power"),
    FaultKind("stuck_off", "It draws nothing and gives no heat", plain("heater"), "power"),
)
