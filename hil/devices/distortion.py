"""The `biased` and `noisy` faults of a device on a board, worked on a stimulus or on a report."""

from typing import Any

import numpy as np

_READINGS = {
    "gyro": "rate_rad_s",
    "magnetometer": "field_t",
    "sun_sensor": "direction",
    "star_tracker": "q_inertial_from_sensor",
    "gnss": "position_m",
    "wheel": "speed_rad_s",
    "power_unit": "battery_v",
}


def distort(
    kind: str,
    layout: np.dtype[Any],
    body: bytes,
    bias: float,
    sigma: float,
    random: np.random.Generator,
) -> bytes:
    """Sizes are in SI units. A direction or an attitude is turned about each sensor axis."""
    values = np.frombuffer(body, layout).copy()
    reading = values[_READINGS[kind]]
    with np.errstate(all="ignore"):  # a real board may have sent anything
        if kind in ("sun_sensor", "star_tracker"):
            turn = random.normal(bias, sigma, 3)
            half_angle = np.linalg.norm(turn) / 2
            w, axis = np.cos(half_angle), turn * np.sinc(half_angle / np.pi) / 2
            if kind == "sun_sensor":
                reading[0] += 2 * np.cross(axis, np.cross(axis, reading[0]) + w * reading[0])
            else:
                scalar, vector = reading[0, 0], reading[0, 1:]
                turned = scalar * axis + w * vector + np.cross(vector, axis)
                reading[0] = (scalar * w - vector @ axis, *turned)
        else:
            reading += random.normal(bias, sigma, reading.shape)
    return values.tobytes()
