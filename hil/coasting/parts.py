"""What a coast keeps of each body, beside its true state."""

import numpy as np

from flatsat_core.astro.steering import PROGRAMME
from flatsat_core.mission.schema.mission import MAX_THRUSTERS
from hil.coasting import pointing
from hil.coasting.housekeeping import KEEPING
from hil.coasting.surroundings import AIR

PART = np.dtype(
    [
        ("lead", "i8"),  # the row that it moves with, which may be its own
        ("arm_m", "f8", 3),  # from the centre of mass of the whole, in the lead's axes
        ("q_lead_from_body", "f8", 4),
        ("keeping", KEEPING),
        # The rest is of a lead, and of all that it leads.
        ("r_m", "f8", 3),
        ("v_m_s", "f8", 3),
        ("mass_kg", "f8"),
        ("steered", "?"),  # one of them flies software
        ("nearest_m", "f8"),
        ("reach_m", "f8"),  # of its farthest point, amply
        ("lowest_m", "f8"),
        ("rule", pointing.RULE),
        ("air", AIR),
        ("programme", PROGRAMME),
        ("thrust_n", "f8", 3),  # in its own axes, while it fires
        ("flow_kg_s", "f8"),
        ("firing", "f8", MAX_THRUSTERS),  # the share of that time for which a valve is truly open
        ("fired_s", "f8"),
        ("spent_m_s", "f8"),
        ("short_m", "f8"),  # of the programme's semi-major axis, at the start
        ("begun", "?"),
        # At the end of the last step, and over that step.
        ("steady_m_s2", "f8", 3),
        ("light_m_s2", "f8", 3),  # in full sunlight
        ("lit", "f8"),
        ("fires", "f8"),
    ],
    align=True,
)
