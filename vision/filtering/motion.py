"""Carries a belief through time.

Between frames the covariance follows the linearised motion. Over a long coast that would stretch
it along a straight line, while the true errors curl round the polhode and the sphere of
attitudes. So once it is wide, a fixed cloud of sample bodies is flown instead, and the
covariance of the rotation is theirs.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from flatsat_core.astro.bodies import EARTH
from flatsat_core.kernel import Floats
from vision.filtering.assumptions import Body, Disturbances
from vision.filtering.belief import (
    ATTITUDE,
    CENTRE,
    CENTROID_DRIFT,
    EYE,
    POSE_DRIFT,
    POSITION,
    RATE,
    ROTATION,
    SIZE,
    SPREAD,
    TRANSLATION,
    VELOCITY,
    Belief,
    crossing,
    turn,
)
from vision.filtering.chaser import ChaserState
from vision.filtering.samples import samples
from vision.filtering.spin import carry

_LINEAR_FOR_S, _LINEAR_FOR_RAD = 10.0, 0.01
_LEG_S = 10.0  # over which gravity's gradient counts as steady
_MOST_LEGS = 2000
LONGEST_COAST_S = _LEG_S * _MOST_LEGS
_STEP_RAD = 0.1
_FASTEST_STEP_RAD = 0.5  # of any sample; the integration blows up at a few times this
_MOST_STEPS = 200
_NUDGE = 1e-7
_NUDGES = np.vstack([np.zeros(ROTATION.stop), _NUDGE * np.eye(ROTATION.stop)])
_BURN_S = 30.0
_SWING_S = 5.0  # for which such an error keeps its sign
_EVERYTHING = np.eye(SIZE)
# An image's error changes as the view does: with the target's turning, and slowly with the light.
_DRIFT_RAD = np.radians(20.0)
_DRIFT_S = 120.0
_CENTROID_DRIFT_S = 20.0


def carried(
    belief: Belief, t_s: float, chaser: ChaserState | None, body: Body, noise: Disturbances
) -> Belief:
    """At another time. Without `chaser`, it is taken to have coasted at a steady rate of turn."""
    span_s = t_s - belief.t_s
    last = belief.chaser
    delta_v = np.zeros(3) if chaser is None else chaser.delta_v_m_s - last.delta_v_m_s
    legs = min(max(math.ceil(abs(span_s) / _LEG_S), 1), _MOST_LEGS)
    # Without an orbit at the start, one that has just come to be known serves from the next call.
    orbit = None
    if last.position_m is not None and last.velocity_m_s is not None:
        orbit = (last.position_m, last.velocity_m_s)
    for _ in range(legs):
        tide = np.zeros(3)
        if orbit is not None:
            tide, orbit = _along_orbit(*orbit, span_s / legs)
        belief = _leg(belief, span_s / legs, tide, delta_v / legs, body, noise)
    if chaser is not None and chaser.moved_m is not None and last.moved_m is not None:
        steady_m = (last.delta_v_m_s + delta_v / 2) * span_s
        belief.mean[POSITION] -= chaser.moved_m - last.moved_m - steady_m
    elif delta_v.any():
        # Nothing says when within the span the thrusters fired.
        belief.covariance[POSITION, POSITION] += np.outer(delta_v, delta_v) * span_s**2 / 12
    if chaser is None:
        chaser = coasted(last, span_s)
        if orbit is not None:
            chaser = replace(chaser, position_m=orbit[0], velocity_m_s=orbit[1])
    return replace(belief, t_s=t_s, chaser=chaser)


def coasted(chaser: ChaserState, span_s: float) -> ChaserState:
    """Turned on at its own rate."""
    attitude = chaser.inertial_from_camera @ turn(chaser.rate_rad_s * span_s)
    moved_m = None if chaser.moved_m is None else chaser.moved_m + chaser.delta_v_m_s * span_s
    return replace(chaser, inertial_from_camera=attitude, moved_m=moved_m)


def _along_orbit(
    position_m: Floats, velocity_m_s: Floats, span_s: float
) -> tuple[Floats, tuple[Floats, Floats]]:
    """√(3 μ / r³) along the vertical half way, and the state at the end (Runge-Kutta-Nyström)."""

    def gravity(at_m: Floats) -> Floats:
        return np.asarray(at_m * (-EARTH.mu_m3_s2 / (at_m @ at_m) ** 1.5))

    first = gravity(position_m)
    middle_m = position_m + velocity_m_s * (span_s / 2) + first * (span_s**2 / 8)
    middle = gravity(middle_m)
    end_m = position_m + velocity_m_s * span_s + (first + 2 * middle) * (span_s**2 / 6)
    end_m_s = velocity_m_s + (first + 4 * middle + gravity(end_m)) * (span_s / 6)
    return middle_m * math.sqrt(3 * EARTH.mu_m3_s2 / (middle_m @ middle_m) ** 2.5), (end_m, end_m_s)


def _leg(
    belief: Belief, span_s: float, tide: Floats, delta_v: Floats, body: Body, noise: Disturbances
) -> Belief:
    transition, added = _EVERYTHING.copy(), np.zeros((SIZE, SIZE))
    transition[TRANSLATION, TRANSLATION] = _drifting(span_s, tide)
    burn_m_s = math.sqrt(delta_v @ delta_v)
    thrust_variance = noise.thrust_error**2 * burn_m_s * (burn_m_s + 2 * belief.burn_m_s)
    added[TRANSLATION, TRANSLATION] = _walk(
        noise.velocity_walk_m_s**2 * abs(span_s) + thrust_variance, span_s
    )

    rotation = belief.inertial_from_body
    seen_rate = rotation @ belief.mean[RATE] - _sight_rate(belief)
    pose_fading = math.sqrt(seen_rate @ seen_rate) / _DRIFT_RAD + 1 / _DRIFT_S
    for part, fading in ((POSE_DRIFT, pose_fading), (CENTROID_DRIFT, 1 / _CENTROID_DRIFT_S)):
        kept = math.exp(-fading * abs(span_s))
        transition[part, part] *= kept
        added[part, part] = (1 - kept**2) * _EVERYTHING[part, part]

    mean = transition @ belief.mean
    mean[POSITION] -= delta_v * (span_s / 2)
    mean[VELOCITY] -= delta_v

    cloud = None
    if belief.posed_s is not None:
        rate_variance = noise.rate_walk_rad_s**2 * abs(span_s)
        if belief.cloud is not None or _curls(belief, belief.t_s + span_s - belief.posed_s):
            moved, cloud = _fly_cloud(belief, span_s, tide, rate_variance, body)
            transition[ROTATION, ROTATION] = 0.0
            added[ROTATION, ROTATION] = cloud.T @ cloud / len(cloud)
        else:
            moved, transition[ROTATION, ROTATION] = _fly_linear(belief, span_s, tide, body)
            added[:6, :6] = _walk(rate_variance, span_s)
            added[TRANSLATION, TRANSLATION] += _walk(_swing(belief, transition, span_s), span_s)
        rotation, mean[RATE] = rotation @ turn(moved[ATTITUDE]), moved[RATE]
    return replace(
        belief,
        t_s=belief.t_s + span_s,
        inertial_from_body=rotation,
        mean=mean,
        covariance=transition @ belief.covariance @ transition.T + added,
        burn_m_s=belief.burn_m_s * math.exp(-abs(span_s) / _BURN_S) + burn_m_s,
        cloud=cloud,
    )


def _swing(belief: Belief, transition: Floats, span_s: float) -> float:
    """The variance that the product of two errors adds to the velocity: of the spin and the centre.

    Linearising drops it, and a spin that is not yet known would then seem to reveal the centre.
    """
    covariance, rate = belief.covariance, belief.mean[RATE]
    rate_variance = covariance[RATE, RATE].trace()
    change = transition[RATE] - _EVERYTHING[RATE]
    whirl = np.vdot(change @ covariance, change)
    whirl += rate_variance * (4 * rate @ rate + rate_variance) * span_s**2
    lasting = max(_SWING_S / abs(span_s), 1.0) if span_s else 0.0
    return float(whirl * covariance[CENTRE, CENTRE].trace() / 3 * lasting)


def _curls(belief: Belief, unseen_s: float) -> bool:
    return unseen_s > _LINEAR_FOR_S and belief.attitude_sigma_rad > _LINEAR_FOR_RAD


def _sight_rate(belief: Belief) -> Floats:
    """How fast the line of sight turns, inertial."""
    position_m = belief.mean[POSITION]
    return np.asarray(crossing(position_m) @ belief.mean[VELOCITY] / (position_m @ position_m + 1))


def _drifting(span_s: float, tide: Floats) -> Floats:
    """The transition of relative position and velocity under a steady gravity gradient."""
    bend = (tide[:, None] * tide - EYE * (tide @ tide / 3)) * span_s
    transition = np.empty((6, 6))
    transition[:3, :3] = transition[3:, 3:] = EYE + bend * (span_s / 2)
    transition[:3, 3:] = EYE * span_s + bend * (span_s**2 / 6)
    transition[3:, :3] = bend + bend @ bend * (span_s / 6)
    return transition


def _walk(variance: float, span_s: float) -> Floats:
    """The covariance of three quantities and their rates, when the rates wander by `variance`."""
    pair = variance * np.array([[span_s**2 / 3, span_s / 2], [span_s / 2, 1.0]])
    return np.asarray(pair[:, None, :, None] * EYE[:, None]).reshape(6, 6)


def _fly(bodies: Floats, belief: Belief, spread: Floats, span_s: float, tide: Floats) -> None:
    rate = belief.mean[RATE]
    bodies[0, RATE], bodies[0, SPREAD] = rate, spread
    steps_per_s = (
        math.sqrt(rate @ rate) / _STEP_RAD + abs(bodies[1:, RATE]).max() / _FASTEST_STEP_RAD
    )
    steps = min(int(steps_per_s * abs(span_s)) + 1, _MOST_STEPS)
    carry(bodies, tide @ belief.inertial_from_body, span_s / steps, steps)


def _fly_linear(belief: Belief, span_s: float, tide: Floats, body: Body) -> tuple[Floats, Floats]:
    """The turn made and the new rate, and the transition of `ROTATION`."""
    bodies = _NUDGES.copy()
    _fly(bodies, belief, belief.anchor, span_s, tide)
    transition = bodies[1:].T / _NUDGE
    moved = bodies[0] + transition[:, SPREAD] @ (belief.mean[SPREAD] - belief.anchor)
    if body.axis is not None:
        # Rolling the body's frame, and its rate with it, changes nothing that can be seen.
        roll = np.concatenate([body.axis, crossing(moved[RATE]) @ body.axis])
        transition[:6] -= np.outer(roll, body.axis @ transition[ATTITUDE])
    return moved, transition


def _fly_cloud(
    belief: Belief, span_s: float, tide: Floats, rate_variance: float, body: Body
) -> tuple[Floats, Floats]:
    cloud = belief.cloud
    if cloud is None:
        cloud = samples(belief.covariance[ROTATION, ROTATION])
    bodies = np.vstack([_NUDGES[0], cloud])
    # Seeded by the time, so that the same frames give the same bytes.
    kicks = np.random.default_rng(abs(round(belief.t_s * 1e6))).normal(size=(len(cloud), 3))
    bodies[1:, RATE] += kicks * math.sqrt(rate_variance)
    _fly(bodies, belief, belief.mean[SPREAD], span_s, tide)
    if body.axis is not None:
        _unroll(bodies, body.axis)
    return bodies[0], bodies[1:]


def _unroll(bodies: Floats, axis: Floats) -> None:
    """Roll each sample's frame about `axis` until only a swing parts it from the reference's."""
    errors = Rotation.from_rotvec(bodies[1:, ATTITUDE])
    q = errors.as_quat()
    rolls = Rotation.from_rotvec(2 * np.arctan2(q[:, :3] @ axis, q[:, 3])[:, None] * axis)
    bodies[1:, ATTITUDE] = (errors * rolls.inv()).as_rotvec()
    bodies[1:, RATE] = rolls.apply(bodies[1:, RATE] + bodies[0, RATE]) - bodies[0, RATE]
