"""The service from which the ground gets a target's orbit: the truth, with seeded errors."""

import numpy as np

from flatsat_core.astro.relative import from_ric
from flatsat_core.kernel import Records
from flatsat_core.mission.schema.mission import Mission
from ground.tracking_data import TargetOrbit
from hil.random_streams import generator


def tracked(mission: Mission, truth: Records, seed: int, name: str) -> TargetOrbit:
    """Asking twice at one time gives one answer. At another time, the errors are drawn anew."""
    settings, body = mission.proximity.navigation, truth[mission.body_names.index(name)]
    errors, t_s = settings.tracking_of.get(name, settings.tracking), float(body["t_s"])
    random = generator(seed, f"tracking:{name}:{t_s:.3f}")
    miss = random.normal(size=6) * np.concatenate([errors.sigma_m, errors.sigma_m_s])
    r_m, v_m_s = (tuple(each.tolist()) for each in from_ric(body["r_m"], body["v_m_s"], miss))
    return TargetOrbit(t_s, r_m, v_m_s, errors.sigma_m, errors.sigma_m_s)
