"""The faults of a device's electronics and of its readings."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from flatsat_core.link.device_messages import IMAGERS, REPORTS
from flatsat_core.mission.schema.devices import Gyro
from hil.faults.kinds import MAX_SIZE, FaultChoice, FaultKind, FaultParameter, plain

_DEGREE_RAD = math.radians(1)
# A default error is at least this many times the unit's own.
_DEVIATIONS = 10.0
# A drift takes this long to grow to the default bias.
_DRIFT_S = 200.0
_SPIKE_TO_BIAS = 4.0
_LONGEST_S = 600.0


class _Scale(NamedTuple):
    """Of a kind's main reading."""

    unit: str
    to_si: float
    large: float
    """An error that matters to any vehicle."""
    own_error: Callable[[Any], float]
    """What a healthy unit may be off by, from its data sheet."""


def _gyro_error_deg_s(gyro: Gyro) -> float:
    noise = gyro.angle_random_walk_deg_sqrt_h / 60 * math.sqrt(gyro.rate_hz)
    return math.hypot(noise, gyro.bias_deg_h / 3600, gyro.resolution_deg_s)


def _combined(*keys: str) -> Callable[[Any], float]:
    return lambda sheet: math.hypot(*(getattr(sheet, key) for key in keys))


_SCALES = {
    "gyro": _Scale("deg_s", _DEGREE_RAD, 0.5, _gyro_error_deg_s),
    "magnetometer": _Scale("nt", 1e-9, 10_000.0, _combined("noise_nt", "bias_nt", "resolution_nt")),
    "sun_sensor": _Scale(
        "deg", _DEGREE_RAD, 10.0, _combined("noise_deg", "bias_deg", "resolution_deg")
    ),
    "star_tracker": _Scale(
        "arcsec",
        _DEGREE_RAD / 3600,
        1800.0,
        _combined("cross_noise_arcsec", "roll_noise_arcsec", "bias_arcsec", "resolution_arcsec"),
    ),
    "gnss": _Scale(
        "m", 1.0, 10_000.0, _combined("position_noise_m", "position_bias_m", "resolution_m")
    ),
    "wheel": _Scale("rad_s", 1.0, 50.0, _combined("speed_noise_rad_s", "speed_resolution_rad_s")),
    "power_unit": _Scale("v", 1.0, 1.0, _combined("voltage_noise_v", "voltage_resolution_v")),
}

_Parameters = Mapping[str, FaultParameter | FaultChoice]
_AXIS: _Parameters = {"axis": FaultChoice("all", lambda *_: ("all", "x", "y", "z"))}
_TWO_AXES: _Parameters = {"axis": FaultChoice("all", lambda *_: ("all", "x", "y"))}


def _share(default: float) -> _Parameters:
    return {"share": FaultParameter(default, least=0.0, most=1.0)}


def _size(scale: _Scale, times: float, least: float) -> FaultParameter:
    def from_sheet(sheet: object) -> float:
        return times * _DEVIATIONS * scale.own_error(sheet)

    return FaultParameter(times * scale.large, scale.to_si, least, from_sheet=from_sheet)


def _sized(
    name: str, times: float = 1.0, least: float = -MAX_SIZE, more: _Parameters | None = None
) -> dict[str, _Parameters]:
    """`name` has a place for each kind's unit. The size comes first, where effects look for it."""
    return {
        kind: {
            name.format(scale.unit): _size(scale, times, least),
            **(more or {}),
            **({} if kind in ("wheel", "power_unit") else _AXIS),
        }
        for kind, scale in _SCALES.items()
    }


def _time(default_s: float, reports: int) -> FaultParameter:
    return FaultParameter(default_s, 1.0, 0.01, _LONGEST_S, lambda sheet: reports / sheet.rate_hz)


def _angle(default_deg: float) -> _Parameters:
    return {"angle_deg": FaultParameter(default_deg, _DEGREE_RAD, -180.0, 180.0), **_AXIS}


def _on_bytes(name: str, summary: str, fits: Mapping[str, _Parameters]) -> FaultKind:
    return FaultKind(name, summary, fits, on_real_boards=True)


_CREEP = {"over_s": FaultParameter(0.0, 1.0, 0.0, 86400.0)}
_FACTOR: _Parameters = {"factor": FaultParameter(1.5, least=0.0, most=1000.0)}

FAULTS = (
    _on_bytes("dead", "Sends no reports and obeys no commands", plain(*REPORTS)),
    _on_bytes("stuck", "Repeats its last reading in reports that look new", plain(*REPORTS)),
    _on_bytes("biased", "Reads off by a constant", _sized("bias_{}")),
    _on_bytes(
        "drifting", "Reads off by more as time goes on", _sized("drift_{}_per_s", 1 / _DRIFT_S)
    ),
    _on_bytes("noisy", "Reads with extra white noise", _sized("noise_{}", least=0.0)),
    _on_bytes(
        "spiking",
        "Reads far off, either way, in a share of its reports",
        _sized("spike_{}", _SPIKE_TO_BIAS, 0.0, _share(0.1)),
    ),
    _on_bytes(
        "nan",
        "Sends NaN for every measurement, as if it were valid",
        plain(*(kind for kind in REPORTS if kind != "latch")),
    ),
    _on_bytes(
        "wrong_sign",
        "Reads with its sign reversed",
        {
            **dict.fromkeys(("gyro", "magnetometer", "gnss"), _AXIS),
            "sun_sensor": _TWO_AXES,
            **plain("star_tracker", "wheel", "power_unit"),
        },
    ),
    _on_bytes(
        "scaled",
        "Reads too much or too little, by a factor",
        {
            **{kind: {**_FACTOR, **_AXIS} for kind in ("gyro", "magnetometer")},
            "sun_sensor": {**_FACTOR, **_TWO_AXES},
            **dict.fromkeys(("wheel", "power_unit"), _FACTOR),
        },
    ),
    _on_bytes(
        "misaligned",
        "Has turned on its mounting",
        {
            **dict.fromkeys(("gyro", "magnetometer", "sun_sensor"), _angle(20.0)),
            "star_tracker": _angle(1.0),
            **{kind: {**_angle(1.0), **_CREEP} for kind in IMAGERS},
        },
    ),
    _on_bytes(
        "late",
        "Sends each report some time after its measurement",
        {kind: {"delay_s": _time(2.0, 5)} for kind in REPORTS},
    ),
    _on_bytes(
        "dropping",
        "Falls silent again and again, for random stretches",
        {kind: {"gap_s": _time(2.0, 8), "between_s": _time(5.0, 8)} for kind in REPORTS},
    ),
    _on_bytes(
        "blinded",
        "Loses its signal to glare or jamming, and says so",
        plain("sun_sensor", "star_tracker", "gnss", "radio"),
    ),
    _on_bytes(
        "lossy",
        "Loses a share of its reports at random; a radio, of its frames each way",
        dict.fromkeys((*_SCALES, "radio", *IMAGERS), _share(0.2)),
    ),
    FaultKind("covered", "Sees nothing, and does not say so", plain(*IMAGERS)),
    FaultKind("saturated", "Every pixel reads full scale", plain("camera")),
    FaultKind("frozen", "Repeats one frame under new numbers and time stamps", plain(*IMAGERS)),
)
