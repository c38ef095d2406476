import numpy as np
import pytest

from fsw import topics
from fsw.cruise import Gap
from fsw.mating.propellant import PropellantBook


@pytest.mark.parametrize("counted_s", [1000.0, 1100.0, 0.0])
def test_a_coast_is_charged_once_whatever_the_counter_then_says(horus, counted_s):
    """It may agree, have run on, or have started again."""
    readings = np.zeros(1, topics.THRUSTERS.layout)
    book, (jet,) = PropellantBook(horus, readings), readings
    jet["sound"], jet["total_on_time_s"] = True, 10.0
    book.update()
    book.bridge(Gap(5.0, 2000.0, (990.0,)))
    assert not book.update()
    for jet["at_s"], jet["total_on_time_s"] in (2001.0, counted_s), (2002.0, counted_s + 1):
        book.update()
    sheet = horus.devices["hall_thruster"]
    used_kg = (max(counted_s, 1000) + 1) * sheet.thrust_n / (sheet.isp_s * 9.80665)
    assert horus.structure.propellant_kg - book.left_kg == pytest.approx(used_kg)
