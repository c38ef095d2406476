import numpy as np
import pytest
from scipy.linalg import expm

from flatsat_core.errors import InputError
from flatsat_core.mating.chain import Chain
from flatsat_core.mission.schema.devices import Arm
from flatsat_core.mission.schema.ports import Port

RANDOM = np.random.default_rng(3)
JOINTS = [
    {"offset_m": tuple(0.4 * RANDOM.normal(size=3)), "axis": tuple(RANDOM.normal(size=3))}
    | {"limits_deg": (-150, 120)}
    for _ in range(7)
]
ARM = Arm(kind="arm", joints=JOINTS, tip=Port(position_m=(0, 0, 0.3), axis=(0, 0, 1), up=(1, 0, 0)))


def by_screws(angles_rad):
    """The product of exponentials, which needs no frame for any link."""
    pose, at_m = np.eye(4), np.zeros(3)
    for joint, angle_rad in zip(ARM.joints, angles_rad, strict=True):
        at_m, twist = at_m + joint.offset_m, np.zeros((4, 4))
        twist[:3, :3], twist[:3, 3] = np.cross(np.eye(3), joint.axis), np.cross(at_m, joint.axis)
        pose = pose @ expm(twist * angle_rad)
    return pose[:3, :3], (pose @ [*(at_m + ARM.tip.position_m), 1])[:3]


def test_the_tip_is_where_the_product_of_exponentials_has_it():
    for angles_rad in np.random.default_rng(0).uniform(-3, 3, (10, 7)):
        for ours, theirs in zip(Chain(ARM).tip(angles_rad), by_screws(angles_rad), strict=True):
            np.testing.assert_allclose(ours, theirs, atol=1e-12)


@pytest.mark.parametrize("keyed", [True, False])
def test_what_can_be_reached_is_solved_within_the_limits(keyed):
    chain = Chain(ARM)
    for wanted_rad in np.random.default_rng(0).uniform(chain.low_rad, chain.high_rad, (4, 7)):
        axes, at_m = by_screws(wanted_rad)
        up = tuple(axes[:, 0]) if keyed else None
        goal = Port(position_m=tuple(at_m), axis=tuple(axes[:, 2]), up=up)
        angles_rad = chain.solve(goal, chain.zero_rad)
        assert ((chain.low_rad <= angles_rad) & (angles_rad <= chain.high_rad)).all()
        found, found_m = by_screws(angles_rad)
        np.testing.assert_allclose(found_m, at_m, atol=1e-6)
        np.testing.assert_allclose(
            found[:, 0 if keyed else 2 :], axes[:, 0 if keyed else 2 :], atol=1e-6
        )


def test_what_lies_beyond_a_limit_or_its_length_is_refused():
    hinge = {"offset_m": (0, 0, 0), "axis": (0, 1, 0), "limits_deg": (-45, 45)}
    chain = Chain(Arm(kind="arm", joints=[hinge], tip=Port(position_m=(0, 0, 1), axis=(0, 0, 1))))
    with pytest.raises(InputError, match="within the joints' limits"):
        chain.solve(Port(position_m=(1, 0, 0), axis=(1, 0, 0)), chain.zero_rad)
    with pytest.raises(InputError, match=r"2\.000 m from an arm of 1\.000 m"):
        chain.solve(Port(position_m=(0, 0, 2), axis=(0, 0, 1)), chain.zero_rad)
