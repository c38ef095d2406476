"""Scenes against geometry that is worked out by hand."""

import numpy as np
import pytest
from pytest import approx

from flatsat_core.mission.schema.mission import Mission
from hil.bench import Bench
from hil.imaging.readouts import Readout
from hil.imaging.staging import Staging
from hil.physics.world import World
from vision.mesh import Mesh

# Half a metre square, across the target's y axis.
PLATE = Mesh(
    np.array([[-1, 0, -1], [1, 0, -1], [1, 0, 1], [-1, 0, 1]]) / 4,
    np.array([[0, 1, 2], [0, 2, 3]], np.int32),
)


def mission(rate_hz=10, true_anomaly_deg=0, **target):
    """At the start it is on the inertial x axis, and flies along y."""
    structure = {"dry_mass_kg": 1, "inertia_kg_m2": [[2, 0, 0], [0, 3, 0], [0, 0, 4]]}
    mounted = {"boresight": [0, 1, 0], "up": [1, 0, 0], "position_m": [0, 3, 1]}
    return Mission.model_validate(
        {
            "name": "rig",
            "epoch": "2030-03-20T12:00:00Z",
            "control_rate_hz": rate_hz,
            "structure": structure | {"centre_of_mass_m": [0, 1, 0]},
            "orbit": {"altitude_km": 500, "true_anomaly_deg": true_anomaly_deg},
            "targets": {
                "it": {"structure": structure, "relative": {"position_m": [1, 12, 0]}} | target
            },
            "devices": {
                "eps": {"kind": "power_unit"},
                "radio": {"kind": "radio", "uplink_bit_s": 1, "downlink_bit_s": 1},
                "eye": {"kind": "camera", "size_px": [32, 32], "bits": 10} | mounted,
                "lidar": {"kind": "lidar", "range_noise_m": 0, "field_of_view_deg": 20} | mounted,
            },
            "power": {"battery": {"capacity_w_h": 10, "empty_v": 6, "full_v": 8}},
            "boot_mode": "safe",
            "modes": {"safe": {}},
        }
    )


def exposure(mission, unit="eye", frame=1, omega_rad_s=(0, 0, 0), fault=None, **size):
    world = World(mission)
    world.start((1, 0, 0, 0), omega_rad_s)
    bench = Bench(mission, world, 0)
    if fault:
        bench.devices.inject(unit, fault, **size)
    for cycle in range(frame * mission.control_rate_hz // 4):
        bench.advance(cycle / mission.control_rate_hz)
    return bench.devices.imagers[unit].exposure(frame)


def scene(mission, **how):
    return Staging(mission, "eye", {"it": PLATE}).scene(exposure(mission, **how))


def test_the_target_the_earth_and_the_sun_are_where_the_mounting_puts_them():
    seen = scene(mission())
    [(_, pose)] = seen.bodies
    # Right is boresight × up, which is -z; down is -x.
    assert pose.t_m == approx([1, -1, 10], abs=1e-6)
    assert pose.rotation == approx(np.array([[0, 0, -1], [-1, 0, 0], [0, 1, 0]]), abs=1e-9)
    assert seen.earth.centre_m == approx([1, 6_878_137, -2], abs=1)
    assert seen.sun == approx([0, -1, 0], abs=0.01)  # overhead, at the equinox
    assert (seen.sunlit, scene(mission(true_anomaly_deg=180)).sunlit) == (1, 0)


def test_a_mesh_is_placed_about_its_centre_of_mass():
    structure = mission().targets["it"].structure.model_dump() | {"centre_of_mass_m": [0, 2, 0]}
    assert scene(mission(structure=structure)).bodies[0][1].t_m == approx([1, -1, 8], abs=1e-6)


def test_an_exposure_between_cycles_is_as_in_a_flight_that_has_a_cycle_then():
    poses = [
        scene(mission(rate_hz, rate_deg_s=[3, 4, 2]), frame=2, omega_rad_s=(0.02, 0, 0.03)).bodies[
            0
        ][1]
        for rate_hz in (10, 20)
    ]
    assert poses[0].angle_to_deg(poses[1]) < 1e-3
    assert poses[0].t_m == approx(poses[1].t_m, abs=1e-4)


def test_the_motion_that_blurs_is_that_from_one_frame_to_the_next():
    flight = mission(20, rate_deg_s=[3, 4, 2])
    before, now, after = (scene(flight, frame=n, omega_rad_s=(0.02, 0, 0.03)) for n in (1, 2, 3))
    step = before.bodies[0][1].step_to(after.bodies[0][1]) / 0.5
    assert [*now.motions[0].omega_rad_s, *now.motions[0].velocity_m_s] == approx(step, abs=2e-4)


def test_a_misaligned_camera_sees_the_target_turned_the_other_way():
    t_m = scene(mission(), fault="misaligned", angle_deg=90, axis="z").bodies[0][1].t_m
    assert t_m == approx([-1, -1, 10], abs=1e-6)


@pytest.mark.parametrize(("fault", "share"), [(None, 1), ("covered", 0)])
def test_a_scan_is_twelve_octets_a_return(fault, share):
    data = Readout(mission(), "lidar", {"it": PLATE}, 0).read(
        exposure(mission(), "lidar", fault=fault)
    )
    points_m = np.frombuffer(data, "<f4").reshape(-1, 3)
    on_plate = np.abs(points_m - [1, -1, 10]).max(axis=1) < 0.251
    assert on_plate.sum() == approx(share * 30_000 * (0.05 / np.radians(20)) ** 2, rel=0.1)


def test_counts_are_in_the_top_bits_and_noise_follows_the_seed():
    def pixels(seed, **how):
        data = Readout(mission(), "eye", {"it": PLATE}, seed).read(exposure(mission(), **how))
        return np.frombuffer(data, "<u2")

    assert set(pixels(0, fault="saturated")) == {1023 << 6}
    assert not (pixels(0) % 64).any()
    assert (pixels(0) == pixels(0)).all()
    assert (pixels(0) != pixels(1)).any()


def test_a_relative_start_can_close_the_ellipse_of_clohessy_and_wiltshire():
    n = np.sqrt(3.986004418e14 / 6_878_137**3)
    flight = mission(relative={"position_m": [10, 0, 5], "velocity_m_s": [0, -20 * n, 0]})
    world = World(flight)
    world.start((1, 0, 0, 0), (0, 0, 0))
    world.step(np.pi / 2 / n)
    own, target = world.truth
    radial = own["r_m"] / np.linalg.norm(own["r_m"])
    axes = np.array([radial, np.cross([0, 0, 1], radial), [0, 0, 1]])
    assert axes @ (target["r_m"] - own["r_m"]) == approx([0, -20, 0], abs=0.1)
