"""The vision app in whole flights, with a spy for its navigator."""

import cv2
import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation

import flatsat
from hil.imaging.readouts import Readout
from tests.flatsat.bench_rig import check, without_pages
from tests.flatsat.imaging.imaging_rig import SPARE, Flown, Spy, scenario


def fault(unit, name, more="at_s = 3"):
    return f'\n[[faults]]\nunit = "{unit}"\nfault = "{name}"\n{more}\n'


def test_only_frames_that_are_used_are_made_and_results_wait_for_their_latency(
    tmp_path, monkeypatch
):
    spy, made, read = Spy(monkeypatch), [], Readout.read
    monkeypatch.setattr(Readout, "read", lambda *given: made.append(given[1].t_s) or read(*given))
    flown = Flown(scenario(tmp_path, SPARE), 4)
    assert spy.times_s == [0, *np.arange(1.75, 4.1, 0.25)]
    assert made == sorted(2 * spy.times_s)  # by one camera and the lidar
    assert flown.signal("vision_frames_used")[[19, 20, 22, 23]].tolist() == [0, 1, 1, 2]
    assert (flown.read("frames_dropped"), flown.read("latency_s")) == (6, 0.5)
    assert flown.read("status") == "tracking"
    position_m = [flown.read(f"position_m.{axis}") for axis in "xyz"]
    assert position_m == approx([-20.44086, 0.09735, 0.09331])


def test_the_navigator_gets_the_estimated_motion_at_the_exposure(tmp_path, monkeypatch):
    spy = Spy(monkeypatch)
    path = scenario(tmp_path, "[initial]\nrate_deg_s = [0, 0.9, 0]\n")
    flown = Flown(path, 2.5)
    truth = np.concatenate([block.bodies[:, 0] for block in flown.blocks])
    between, chaser = truth[22:24], spy.chasers[spy.times_s.index(2.25)]
    body = Rotation.from_quat(between["q_inertial_from_body"], scalar_first=True).mean()
    camera = body * Rotation.from_matrix([[0, 0, -1], [1, 0, 0], [0, -1, 0]])
    error_rad = (camera.inv() * Rotation.from_matrix(chaser.inertial_from_camera)).magnitude()
    half_a_cycle_rad = 0.05 * np.linalg.norm(between["omega_body_rad_s"][0])
    assert 1e-7 < error_rad < half_a_cycle_rad / 2
    assert 0.1 < np.linalg.norm(chaser.position_m - between["r_m"].mean(axis=0)) < 20
    nadir, radius_rad = spy.expected.earth
    assert (nadir[1] / np.linalg.norm(nadir), np.degrees(radius_rad)) == approx((1, 74), rel=0.01)
    assert np.degrees(np.arccos(-spy.expected.sun[2])) == approx(51, abs=1)


def test_the_flight_software_goes_by_its_own_calibration(tmp_path, monkeypatch):
    believed = "[overrides.vision.believed]\nnav_camera.field_of_view_deg = 90\n"
    spies = []
    for more in "", believed + "lidar.position_m = [-1.42, -0.1, 0.1]":
        spies.append(Spy(monkeypatch))
        Flown(scenario(tmp_path, more), 0.1)
    right, wrong = (spy.frames[0] for spy in spies)
    assert spies[1].cameras[0].focal_px == approx(32)
    assert (right.image == wrong.image).all()
    assert np.abs(wrong.points_m - right.points_m - [0, 0, 1]).max() < 1e-9


def test_commands(tmp_path, monkeypatch):
    spy, seen = Spy(monkeypatch), []

    def refused(flown):
        seen.append((flown.read("status"), flown.read("range_m")))
        with pytest.raises(flatsat.Rejected, match="stopped"):
            flown.send("vision.reacquire")
        with pytest.raises(flatsat.Rejected):
            flown.send("vision.save_image", path="../out.png")

    script = {
        2.6: lambda flown: flown.send("vision.use_camera", camera="spare_camera"),
        3.1: lambda flown: flown.send("vision.reacquire"),
        5.6: lambda flown: flown.send("vision.stop_tracking"),
        5.9: refused,
        6.1: lambda flown: flown.send("vision.save_image", path="a/b.png"),
        7.1: lambda flown: flown.send("vision.start_tracking"),
    }
    flown = Flown(scenario(tmp_path, SPARE), 7.5, script)
    assert spy.fresh_s == [0, 3.25, 7.25]
    assert not [t_s for t_s in spy.times_s if 5.6 < t_s < 7.1]
    assert seen == [("stopped", approx(np.nan, nan_ok=True))]
    assert [camera.width for camera in spy.cameras] == [64, 48]
    png = flown.flight.computer.flight.app(flatsat.Files).store.read("a/b.png")
    image = cv2.imdecode(np.frombuffer(png, np.uint8), cv2.IMREAD_UNCHANGED)
    assert image.dtype == np.uint16
    assert np.corrcoef(image.ravel(), spy.frames[-2].image.ravel())[0, 1] > 0.8


@pytest.mark.slow
@pytest.mark.parametrize("name", ["reset", "dead"])
def test_a_new_boot_or_the_backup_keeps_the_camera_and_acquires_anew(name, tmp_path, monkeypatch):
    spy = Spy(monkeypatch)
    more = SPARE + fault("main_computer", name) + "[overrides.computers]\ntimeout_s = 1\n"
    script = {1: lambda flown: flown.send("vision.use_camera", camera="spare_camera")}
    flown = Flown(scenario(tmp_path, more), 9, script)
    assert flown.flight.computers.boot_count == 2
    assert len(spy.fresh_s) == 2
    assert (flown.read("camera"), flown.read("status")) == ("spare_camera", "tracking")
    assert flown.signal("vision_tracking")[[29, 49]].tolist() == [1, 0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "seen"),
    [
        ("covered", "blank"),
        ("saturated", "saturated"),
        ("frozen", "byte for byte"),
        ("stuck", "one frame's number"),
        ("dead", "No report"),
    ],
)
def test_fdir_blames_a_bad_camera_until_it_is_well(name, seen, tmp_path, monkeypatch):
    spy = Spy(monkeypatch)
    flown = Flown(scenario(tmp_path, SPARE + fault("nav_camera", name, "at_s = 3\nfor_s = 4")), 10)
    assert flown.decisions == [("nav_camera", "retry"), ("nav_camera", "restore")]
    assert seen in flown.flight.recorder.decisions[0].seen
    assert (flown.read("camera"), flown.read("status")) == ("spare_camera", "tracking")
    assert spy.fresh_s == [0]
    assert np.diff(spy.times_s[1:]).max() <= 1  # the lidar goes on, once the camera is stale
    if name != "covered":
        assert all(frame.image is None for frame in spy.frames if 3.1 < frame.t_s < 4.7)


def test_a_dark_frame_in_eclipse_is_nobodys_fault(tmp_path, monkeypatch):
    Spy(monkeypatch)
    more = fault("nav_camera", "covered") + "[overrides.orbit]\ntrue_anomaly_deg = 40\n"
    flown = Flown(scenario(tmp_path, more), 7)
    assert not flown.signal("sunlit").any()
    assert flown.decisions == []


def test_events_tell_of_a_target_that_is_lost_and_found(tmp_path, monkeypatch):
    Spy(monkeypatch)
    more = "".join(fault(unit, "dead", "at_s = 3\nfor_s = 5") for unit in ("nav_camera", "lidar"))
    flown = Flown(scenario(tmp_path, more), 11)
    assert flown.events == ["acquired", "coasting", "lost", "acquired"]
    assert np.isnan(flown.signal("vision_position_error_m")[75])


def test_an_exception_costs_the_estimate_and_the_verdict_but_not_the_flight(tmp_path, monkeypatch):
    spy = Spy(monkeypatch, fails_at_s=2.5)
    without_pages(monkeypatch)
    result = flatsat.run(scenario(tmp_path), duration_s=4, out=tmp_path / "run")
    assert result.simulated_s == 4
    assert spy.fresh_s == [0, 3.25]
    assert check(result, "apps").verdict == "fail"
    [raised] = result.exceptions
    assert (raised.app, raised.t_s) == ("vision", 3)
    assert "ZeroDivisionError: in the tracker" in raised.error
    assert "imaging_rig.py" in raised.traceback


@pytest.mark.slow
def test_a_crashing_vision_app_is_stopped_without_a_reset(tmp_path, monkeypatch):
    Spy(monkeypatch)
    more = fault("main_computer", "crashing_app", 'at_s = 1\nparameters.app = "vision"')
    flown = Flown(scenario(tmp_path, more), 9)
    assert [action for _, action in flown.decisions] == ["restart_app"] * 3 + ["stop_app"]
    assert flown.flight.computers.boot_count == 1


def test_the_last_image_of_a_dead_camera_can_be_saved(tmp_path, monkeypatch):
    spy = Spy(monkeypatch)
    more = fault("nav_camera", "dead", "at_s = 0.1") + fault("lidar", "dead", "at_s = 0.1")
    script = {1: lambda flown: flown.send("vision.save_image", path="last.png")}
    flown = Flown(scenario(tmp_path, more), 3, script)
    png = flown.flight.computer.flight.app(flatsat.Files).store.read("last.png")
    image = cv2.imdecode(np.frombuffer(png, np.uint8), cv2.IMREAD_UNCHANGED)
    assert (image == spy.frames[0].image).all()
    assert flown.read("frames_dropped") == 0


def test_a_folder_stands_for_the_camera_until_it_ends(tmp_path, monkeypatch):
    spy = Spy(monkeypatch)
    without_pages(monkeypatch)
    (tmp_path / "bänch").mkdir()
    for i in range(10):
        image = np.zeros((48, 64, 3), np.uint8)
        image[10:20] = 20 * i + 20
        (tmp_path / f"bänch/{i}.png").write_bytes(cv2.imencode(".png", image)[1].tobytes())
    result = flatsat.run(scenario(tmp_path, 'source = "bänch"'), duration_s=7, out=tmp_path / "run")
    levels = {f.t_s: round(f.image.max() / 257) for f in spy.frames if f.image is not None}
    assert levels == {0: 20, 1.75: 160, 2: 180, 2.25: 200}
    [camera] = [device for device in result.devices if device.name == "nav_camera"]
    assert (camera.transport, camera.role, camera.emulator) == ("file", "real", False)
    assert "was not emulated" in result.notes[0]
    assert "fell silent at 2.5 s" in result.notes[1]
    assert result.decisions[0].unit == "nav_camera"
