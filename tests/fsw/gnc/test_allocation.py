import numpy as np
import pytest

from fsw.gnc.allocation import UNIT, allocate, plan

WANTED = (0.01, -0.02, 0.015)


def cone(count, height=0.7):
    angles = 2 * np.pi * np.arange(count) / count
    axes = np.column_stack([np.cos(angles), np.sin(angles), np.full(count, height)])
    return axes / np.hypot(1, height)


def planned(axes, limits=1.0, failed=()):
    units = np.zeros(len(axes), UNIT)
    units["axis"], units["limit"] = axes, limits
    return units, plan(units, np.array([i not in failed for i in range(len(axes))], bool))


@pytest.mark.parametrize(
    ("axes", "failed"),
    [(np.eye(3), ()), (cone(4), ()), (cone(6), ()), (cone(4), (1,)), (cone(6), (0, 3))],
)
def test_working_wheels_give_the_torque_with_the_least_effort(axes, failed):
    limits = np.linspace(1, 2, len(axes))
    units, rank = planned(axes, limits, failed)
    assert rank == 3 and not allocate(units, WANTED)
    scales = limits * units["works"]
    expected = scales * np.linalg.lstsq(axes.T * scales, WANTED, rcond=None)[0]
    assert units["effort"] == pytest.approx(expected, abs=1e-14)
    assert units["effort"] @ axes == pytest.approx(WANTED)


@pytest.mark.parametrize(("count", "failed"), [(4, ()), (6, ()), (6, (2,)), (4, (0,))])
def test_the_spare_freedom_puts_no_torque_on_the_body(count, failed):
    units, _ = planned(cone(count), failed=failed)
    null = units["null"][:, :count]
    assert cone(count).T @ null == pytest.approx(0, abs=1e-12)
    assert np.trace(null) == pytest.approx(count - len(failed) - 3)


@pytest.mark.parametrize("height", [0, 0.01])
def test_a_planar_set_gives_the_part_in_its_plane(height):
    units, rank = planned(cone(4, height))
    assert rank == 2 and not allocate(units, WANTED)
    assert units["effort"] @ units["axis"] == pytest.approx([*WANTED[:2], 0], abs=1e-12)


def test_saturation_keeps_the_direction():
    units, _ = planned(cone(4), limits=[0.004, 0.005, 0.006, 0.005])
    assert allocate(units, WANTED)
    assert np.abs(units["effort"] / units["limit"]).max() == pytest.approx(1)
    shares = units["effort"] @ units["axis"] / WANTED
    assert shares == pytest.approx(shares[0]) and 0 < shares[0] < 1


@pytest.mark.parametrize("axes", [np.zeros((0, 3)), np.eye(3)])
def test_no_working_unit_gives_no_effort(axes):
    units, rank = planned(axes, failed=(0, 1, 2))
    assert rank == 0 and not allocate(units, WANTED) and not units["effort"].any()
