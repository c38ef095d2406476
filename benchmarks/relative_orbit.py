"""The relative filter's errors against its covariance, on a truth that shares no code with it.

SciPy flies both bodies under J2 and an air that changes round the orbit. The chaser closes from
20 km on a string of burns, and its sources hand over as it comes.

`python -m benchmarks.relative_orbit [--seeds N]` runs it alone.
"""

import argparse
import math
from collections.abc import Iterator

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.figures import Figure
from flatsat.loading import load_scenario
from flatsat_core.kernel import Floats
from fsw.proximity.navigation.filter import Priors
from fsw.proximity.navigation.follower import Follower, Orbit
from fsw.proximity.navigation.forces import Pushes, Surroundings
from fsw.proximity.navigation.measurements import tracking_covariance
from fsw.proximity.navigation.sightings import Kind, Sighting

SEEDS, FIRST_SEED = 40, 1000
MU, RADIUS_M, J2 = 3.986004418e14, 6378137.0, 1.08262668e-3
PHASES = "ground", "bearing", "position", "pose"
RANGES_M = 20_000.0, 8000.0, 2000.0, 200.0, 20.0
"""At the start of each phase, and at the end."""
STEP_S, STEPS = 60.0, 50
_DRAGS_M_S2, _SCALE_SIGMA = (1e-6, 4e-6), 0.02
_TRACKING = np.array([20, 200, 50, 0.002, 0.002, 0.004])
_FIX = np.repeat([3.0, 0.02], 3)
_LASTS_S = {"bearing": 600.0, "position": 600.0, "pose": 60.0}
_SIGMAS = {"bearing": (1e-4, 2e-4), "position": (0.5, 1.3), "pose": (0.01, 0.01)}
_EYE = np.eye(3)


def _rates(t_s: float, state: Floats, drags_m_s2: Floats) -> Floats:
    r_m, v_m_s = state.reshape(2, 2, 3).transpose(1, 0, 2)
    radius_m = np.linalg.norm(r_m, axis=1, keepdims=True)
    flat = 1.5 * J2 * (RADIUS_M / radius_m) ** 2 * (5 * (r_m[:, 2:] / radius_m) ** 2 - [1, 1, 3])
    air = drags_m_s2[:, None] * (1 + 0.5 * r_m[:, :1] / radius_m)
    pull = MU / radius_m**3 * r_m * (flat - 1) - air * v_m_s / np.linalg.norm(v_m_s[0])
    return np.hstack([v_m_s, pull]).ravel()


def _steering(state: Floats, relative: Floats, range_m: float, rate_m_s: float) -> Floats:
    """A Δv toward a place that lies so far behind the target, along its orbit."""
    r_m, v_m_s = state[:3], state[3:]
    spin = np.cross(r_m, v_m_s) / (r_m @ r_m)
    behind = -v_m_s / np.linalg.norm(v_m_s)
    wanted_m_s = np.cross(spin, relative[:3]) + behind * rate_m_s
    return np.asarray(wanted_m_s + (behind * range_m - relative[:3]) / 600 - relative[3:])


class _Bare(Surroundings):
    def cover(self, t_s: float) -> None:
        row = self.table[0]
        row["zonals"], row["pole"] = (J2, 0, 0, 0, 0), _EYE[2]
        row["sun_m"] = row["companion_m"] = 1e17 * _EYE[0]


def surroundings() -> Surroundings:
    """Of an Earth with J2 alone, whose pole is z. The Sun and the Moon are put out of the way."""
    return _Bare(load_scenario("horus/pointing").spacecraft.mission)


def fly(sky: Surroundings, seed: int, steps: int = STEPS) -> Floats:
    """For each phase: NEES for each degree of freedom, and the last errors in m and m/s."""
    random = np.random.default_rng(seed)
    normal = random.normal
    radius_m, behind_rad = RADIUS_M + 4e5, -RANGES_M[0] / (RADIUS_M + 4e5)
    plane = np.array([[1, 0, 0], [0, math.cos(0.9), math.sin(0.9)]])
    sizes = np.array([[radius_m], [math.sqrt(MU / radius_m)]])
    turns = ([[math.cos(a), math.sin(a)], [-math.sin(a), math.cos(a)]] for a in (0, behind_rad))
    truth = np.concatenate([(sizes * turn @ plane).ravel() for turn in turns])
    drags_m_s2, scales = _DRAGS_M_S2 * np.exp(0.6 * normal(size=2)), _SCALE_SIGMA * normal(size=3)
    theirs, ours = (Pushes(each, 0.0) for each in _DRAGS_M_S2)
    priors = Priors(theirs, ours, 1e-6, 0.0, np.full(3, _SCALE_SIGMA))
    spread = tracking_covariance(truth[:6], _TRACKING)
    told = Orbit(truth[:6] + np.linalg.cholesky(spread) @ normal(size=6), spread)
    follower, results, t_s = Follower(sky, priors, 0.0, told), [], 0.0
    f = follower.filter
    follower.take_own(Orbit(truth[6:] + _FIX * normal(size=6), np.diag(_FIX**2)), np.zeros((6, 3)))
    for phase, far_m, near_m in zip(PHASES, RANGES_M, RANGES_M[1:], strict=False):
        lasting, squares = normal(size=3), []
        for step in range(steps):
            range_m = far_m * (near_m / far_m) ** (step / steps)
            rate_m_s = range_m * math.log(near_m / far_m) / (steps * STEP_S)
            burn_m_s = _steering(f.mean[:6], f.mean[6:12], range_m, rate_m_s)
            truth[9:] += burn_m_s * (1 + scales)
            f.predict(t_s, np.hstack([0 * _EYE, np.diag(burn_m_s)]))
            span = t_s, (t_s := t_s + STEP_S)
            truth = solve_ivp(_rates, span, truth, "DOP853", args=(drags_m_s2,), rtol=1e-12).y[
                :, -1
            ]
            f.predict(t_s)
            fix = Orbit(truth[6:] + _FIX * normal(size=6), np.diag(_FIX**2))
            follower.take_own(fix, np.zeros((6, 3)))
            if phase != "ground":
                kept = math.exp(-STEP_S / _LASTS_S[phase])
                lasting = kept * lasting + math.sqrt(1 - kept**2) * normal(size=3)
                seen = _sighting(phase, t_s, truth[:3] - truth[6:9], lasting, normal(size=3))  # type: ignore[arg-type]
                follower.take_sighting(seen, np.zeros(3), 0.0)
            error = f.mean[6:12] - (truth[6:] - truth[:6])
            squares.append(error @ np.linalg.solve(f.covariance[6:12, 6:12], error) / 6)
        results.append([np.mean(squares), *np.linalg.norm(error.reshape(2, 3), axis=1)])
    return np.array(results)


def _sighting(kind: Kind, t_s: float, true_m: Floats, lasting: Floats, fresh: Floats) -> Sighting:
    fresh_sigma, lasting_sigma = _SIGMAS[kind]
    error = fresh_sigma * fresh + lasting_sigma * lasting
    seen = true_m + error
    if kind == "bearing":
        seen = true_m / np.linalg.norm(true_m) + error
        seen /= np.linalg.norm(seen)
    covariances = {"fresh": fresh_sigma**2 * _EYE, "lasting": lasting_sigma**2 * _EYE}
    return Sighting(kind=kind, t_s=t_s, seen=seen, arm_m=np.zeros(3), **covariances)


def measure(seeds: int = SEEDS) -> Iterator[Figure]:
    sky = surroundings()
    runs = np.array([fly(sky, FIRST_SEED + i) for i in range(seeds)])
    for phase, (nees, *errors) in zip(PHASES, runs.transpose(1, 2, 0), strict=True):
        error_m, error_m_s = np.sqrt(np.mean(np.square(errors), axis=1))
        detail = f"worst run {nees.max():.2f}; at its end {error_m:.3g} m, {error_m_s:.2g} m/s rms"
        yield Figure(f"Relative orbit on {phase}, NEES", nees.mean(), 0.3, 1.5, detail)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=SEEDS)
    for figure in measure(parser.parse_args().seeds):
        print(figure)


if __name__ == "__main__":
    main()
