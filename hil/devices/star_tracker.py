"""A star tracker, blinded by the Sun, the central body's limb and its companion."""

import math

from numpy.random import Generator

from flatsat_core.astro.bodies import EARTH, MOON
from flatsat_core.astro.rotations import from_rotation_vector, multiply, normalise, quat, rotate
from flatsat_core.astro.vectors import Vec3, add, angle_between, norm, scale, sub, vec
from flatsat_core.kernel import Record, Records, kernel
from flatsat_core.link.device_messages import Status, sensor_frame
from flatsat_core.mission.schema.devices import StarTracker
from flatsat_core.mission.schema.mission import Mission
from hil.devices.core import acquire
from hil.devices.model import Figures, Model
from hil.devices.signals import error, limit, quantise

_ARCSECOND_RAD = math.radians(1 / 3600)


def _figures(tracker: StarTracker, mission: Mission, random: Generator) -> Figures:
    return {
        "q_body_from_sensor": sensor_frame(tracker.boresight),
        "cross_noise_rad": tracker.cross_noise_arcsec * _ARCSECOND_RAD,
        "roll_noise_rad": tracker.roll_noise_arcsec * _ARCSECOND_RAD,
        "bias_rad": random.normal(0.0, tracker.bias_arcsec * _ARCSECOND_RAD, 3),
        "step_rad": tracker.resolution_arcsec * _ARCSECOND_RAD,
        "half_field_rad": math.radians(tracker.half_field_of_view_deg),
        "sun_exclusion_rad": math.radians(tracker.sun_exclusion_deg),
        "limb_exclusion_rad": math.radians(tracker.limb_exclusion_deg),
        "max_rate_rad_s": math.radians(tracker.max_rate_deg_s),
        "acquisition_s": tracker.acquisition_s,
        "body_radius_m": mission.body.radius_m,
        "companion_radius_m": (MOON if mission.body is EARTH else EARTH).radius_m,
    }


@kernel
def _angle_to_limb(boresight: Vec3, centre_m: Vec3, radius_m: float) -> float:
    return angle_between(boresight, centre_m) - math.asin(limit(radius_m / norm(centre_m), 1.0))


@kernel
def _is_blinded(tracker: Record, truth: Record, boresight: Vec3) -> bool:
    r_m = vec(truth.r_m)
    sun_rad = angle_between(boresight, sub(vec(truth.sun_m), r_m))
    limb_rad = _angle_to_limb(boresight, scale(r_m, -1.0), tracker.body_radius_m)
    companion_m = sub(vec(truth.companion_m), r_m)
    companion_rad = _angle_to_limb(boresight, companion_m, tracker.companion_radius_m)
    return bool(
        (truth.sunlit > 0.0 and sun_rad < tracker.sun_exclusion_rad)
        or limb_rad < tracker.limb_exclusion_rad
        or companion_rad < tracker.half_field_rad
    )


@kernel
def _sample(
    cores: Records, trackers: Records, stimuli: Records, reports: Records, truths: Records
) -> None:
    truth = truths[0]
    for i in range(len(cores)):
        core, tracker, stimulus, report = cores[i], trackers[i], stimuli[i], reports[i]
        if core.measuring:
            q = multiply(quat(truth.q_inertial_from_body), quat(tracker.q_body_from_sensor))
            obstacle = Status.VALID
            if core.blinded or _is_blinded(tracker, truth, rotate(q, (0.0, 0.0, 1.0))):
                obstacle = Status.BLINDED
            elif norm(vec(truth.omega_body_rad_s)) > tracker.max_rate_rad_s:
                obstacle = Status.TOO_FAST
            core.status = acquire(core, obstacle, tracker.acquisition_s).value
            for part in range(4):
                stimulus.q_inertial_from_sensor[part] = q[part]
        if not core.reading:
            continue
        report.status = core.status
        if core.status == Status.VALID.value:
            cross, roll = tracker.cross_noise_rad, tracker.roll_noise_rad
            noise = (error(core, cross), error(core, cross), error(core, roll))
            turn = from_rotation_vector(add(vec(tracker.bias_rad), noise))
            w, x, y, z = multiply(quat(stimulus.q_inertial_from_sensor), turn)
            step = 0.5 * tracker.step_rad  # a quaternion moves by half the angle
            q = (quantise(w, step), quantise(x, step), quantise(y, step), quantise(z, step))
            q = normalise(q)
            for part in range(4):
                report.q_inertial_from_sensor[part] = q[part]


MODEL = Model(_figures, _sample)
