import json

import pytest

from flatsat_core.errors import InputError
from ground.scheduling.plan import Booking, ContactPlan, Delivery, Outage
from ground.scheduling.plan_file import plan_text, read_plan
from tests.ground.scheduling.scheduling_rig import at

BOOKING = {"spacecraft": "a", "station": "b", "start": "2026-01-01", "end": "2026-01-02"}


def test_a_plan_reads_back_as_written(tmp_path):
    booking = Booking("Ørsted", "redu", at(60), at(120), 2, "s", "tugs", (Delivery("v", 1.5),))
    outages = (Outage("redu", at(300), None, 1),)
    plan = ContactPlan(
        "f", at(0), at(600), (booking,), (), outages, at(9), spacecraft=("Ørsted", "z")
    )
    (path := tmp_path / "plan.json").write_text(plan_text(plan), encoding="utf-16")
    assert read_plan(path) == plan


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ([], "is not a contact plan"),
        ({"format_version": 2, "bookings": [BOOKING]}, "newer than format 1"),
        ({"bookings": [BOOKING | {"end": "2025-01-01"}]}, r"bookings\[0\].end: must be after"),
        ({"bookings": [BOOKING | {"antenna": "1"}]}, "antenna: must be a whole number"),
    ],
)
def test_a_bad_plan_is_refused_by_key(tmp_path, data, words):
    (path := tmp_path / "plan.json").write_text(json.dumps(data))
    with pytest.raises(InputError, match=words):
        read_plan(path)
