from types import SimpleNamespace

import pytest
from pydantic import ValidationError

from flatsat_core.mission.schema.base import BadValue
from flatsat_core.mission.schema.steps.close import Approach, FlyAround, Match


@pytest.mark.parametrize(
    ("table", "keys", "cause"),
    [
        (FlyAround, {"to_m": [0, 20, 0], "radius_m": 12}, "leave one of the two out"),
        (FlyAround, {"to_m": [0, 0, 0]}, "must not be all zeros"),
        (Approach, {"creep_m_s": 0.1}, "must be at most speed_m_s"),
        (Approach, {"stops": [{"gap_m": 1}, {"gap_m": 2}]}, "less than the stop before"),
        (Approach, {"stops": [{"gap_m": 1}], "to_m": 2}, "more than to_m"),
    ],
)
def test_keys_that_contradict_each_other_are_refused(table, keys, cause):
    with pytest.raises(ValidationError, match=cause):
        table(kind="approach" if table is Approach else "fly_around", **keys)


@pytest.mark.parametrize(
    ("table", "keys", "cause"),
    [
        (Match, {"kind": "match"}, "needs a port"),
        (Match, {"kind": "match", "response_s": 2}, "must be at least 3"),
        (FlyAround, {"kind": "fly_around", "to_m": [0, 5, 0]}, "within the target's own radius"),
    ],
)
def test_a_step_that_does_not_fit_its_mission_is_refused(table, keys, cause):
    mission = SimpleNamespace(
        proximity=SimpleNamespace(targets={"body": SimpleNamespace(port=None, radius_m=6)}),
        manoeuvres=SimpleNamespace(rate_hz=1),
    )
    with pytest.raises(BadValue, match=cause):
        table(**keys).check(mission)
