"""The ground's part in a capture by REAVER, for any target and any tug."""

import math
from collections.abc import Iterator
from typing import Any

import cv2
import numpy as np

from flatsat import Ground, NoGo, ProcedureError

IMAGES, BETWEEN_IMAGES_S = 3, 20.0  # a third of a turn apart, at the design rate
# The flight rules. The study gives the design rate and the thrust; the rest is assumed.
FASTEST_DEG_S = 6.0 * 1.05
THRUST_N, SPARE_THRUST = 16.0, 0.25
MATCH_AT_M = 12.0
NOZZLE = np.array([0.0, 0.0, -1.0])
WATCHED_S, STEADY_DEG_S = 60.0, 0.1
LEAST_TRACKED = 0.9
WIDEST_SIGMA = {"attitude_sigma_deg": 2 / 3, "rate_sigma_deg_s": 0.5 / 3}
LEAST_CHARGE, LEAST_PROPELLANT_KG = 0.5, 20.0
AT_REST_DEG_S = 0.05
BETWEEN_TRIES_S = 600.0


class CalledOff(ProcedureError):
    """By a no-go or an abort."""


async def first_capture(ground: Ground) -> None:
    """Capture COMSATBW-1, from 100 m behind it."""
    await ground.send_target_orbit("comsatbw_1")
    await ground.send("manoeuvres.run", plan="close_in", target="comsatbw_1")
    await capture(ground, "tug_1")


async def capture(ground: Ground, tug: str, images: int = IMAGES, tries: int = 1) -> None:
    """Fit a tug to the target, once a plan that leads to `inspect` is running."""
    try:
        if objections := await poll(ground, tug, images):
            raise CalledOff(f"no-go: {'; '.join(objections)}")
        await release(ground, tug)
    except CalledOff as reason:
        if tries == 1 or ground.telemetry["stack.latched"]:
            raise
        await ground.step("Stand off, and try again")
        await ground.sleep(BETWEEN_TRIES_S)
        await ground.go(f"The last try ended: {reason}. Try again?")
        await ground.send("manoeuvres.run", plan="inspect")
        await capture(ground, tug, images, tries - 1)


async def poll(ground: Ground, tug: str, images: int = IMAGES) -> list[str]:
    """Answer the gate at the hold. Gives the reasons for a no-go, or none for a go."""
    await ground.step("Inspect the target")
    await await_gate(ground, "capture")
    opened_s = ground.now_s
    pictures = await photograph(ground, images)
    await ground.step("Take up the tug")
    await take_up(ground, tug)
    await ground.sleep(max(opened_s + WATCHED_S - ground.now_s, 0.0))
    await ground.step("Judge the tumble, the images and the vehicle")
    objections = [*against_target(ground), *against_vehicle(ground)]
    objections += [f"{path} shows nothing" for path, png in pictures.items() if is_blank(png)]
    try:
        if not objections:
            await ground.go("The flight rules are met. Capture?")
    except NoGo:
        objections.append("the operator says no")
    await ground.send("manoeuvres.no_go" if objections else "manoeuvres.go", gate="capture")
    return objections


async def release(ground: Ground, tug: str) -> None:
    """Wait for the capture, and let the tug go once it answers by its own radio."""
    await ground.step("Confirm the latch and the tug's link")
    await await_gate(ground, "release")
    await ground.vehicle(tug).send("test.ping", within_s=600)
    await ground.wait_until(f"wire.latched.{tug} == true", within_s=60)
    await ground.wait_until(f"wire.linked.{tug} == true", within_s=60)
    await ground.wait_until(
        lambda: np.linalg.norm(vector(ground, "attitude.rate_deg_s")) < AT_REST_DEG_S, within_s=300
    )
    await ground.go("The stack is at rest, and the tug answers. Release?")
    await ground.send("manoeuvres.go", gate="release")
    await ground.wait_event("manoeuvres.step_began", step="released", within_s=1800)


async def await_gate(ground: Ground, gate: str) -> None:
    """After an abort it sees the vehicle back to its hold, and then raises."""
    telemetry, since_s = ground.telemetry, ground.now_s
    if "manoeuvres.gate" in telemetry and telemetry["manoeuvres.gate"] == gate:
        return
    await ground.wait_until("manoeuvres.state == running", fresh=False)
    await ground.wait_until("manoeuvres.state != running")
    if telemetry["manoeuvres.gate"] != gate:
        aborted = await ground.wait_event("manoeuvres.aborted", since_s=since_s, within_s=60)
        await ground.wait_until(lambda: telemetry["manoeuvres.state"] in ("holding", "idle"))
        raise CalledOff(f"the gate {gate} was not reached. {aborted.text}")


async def photograph(ground: Ground, count: int) -> dict[str, bytes]:
    paths = [f"images/{ground.telemetry['manoeuvres.target']}-{i + 1}.png" for i in range(count)]
    for path in paths:
        await ground.send("vision.save_image", path=path)
        await ground.sleep(BETWEEN_IMAGES_S)
    return {path: await ground.download(path) for path in paths}


async def take_up(ground: Ground, tug: str) -> None:
    """Leaves it on the arm, still in its berth, with its latch armed. On a retry it is there."""
    if not ground.telemetry["stack.closed.gripper"]:
        await ground.send("stack.arm")
        await ground.send("arm.fetch", vehicle=tug)
        await ground.wait_until("stack.closed.gripper == true", within_s=600)
    if not ground.telemetry[f"wire.armed.{tug}"]:
        await ground.send("wire.power", vehicle=tug, on=True)
        await ground.send("wire.set_mode", vehicle=tug, mode="capture")
        await ground.wait_until(f"wire.armed.{tug} == true", within_s=60)


def against_target(ground: Ground) -> Iterator[str]:
    telemetry = ground.telemetry
    tracked = [status == "tracking" for status in lately(ground, "vision.status")]
    if not tracked or np.mean(tracked) < LEAST_TRACKED or telemetry["relative.source"] != "pose":
        yield "the target is not being tracked"
        return
    if telemetry["vision.is_ambiguous"]:
        yield "its pose is ambiguous"
    for name, widest in WIDEST_SIGMA.items():
        if not telemetry[f"vision.{name}"] <= widest:
            yield f"vision.{name} is {telemetry[f'vision.{name}']:.2g}"
    rates_deg_s = np.linalg.norm([lately(ground, f"vision.rate_deg_s.{k}") for k in "xyz"], axis=0)
    if not rates_deg_s[-1] <= FASTEST_DEG_S:
        yield f"it turns at {rates_deg_s[-1]:.1f}°/s"
    if not np.ptp(rates_deg_s) <= STEADY_DEG_S:
        yield f"its rate varies by {np.ptp(rates_deg_s):.2f}°/s"
    needed_m_s2, most_m_s2 = turning_m_s2(ground), THRUST_N / telemetry["stack.mass_kg"]
    if not needed_m_s2 <= (1 - SPARE_THRUST) * most_m_s2:
        yield f"to follow its nozzle takes {needed_m_s2:.2g} m/s², of {most_m_s2:.2g} m/s²"


def against_vehicle(ground: Ground) -> Iterator[str]:
    telemetry = ground.telemetry
    if not telemetry["safety.avoidance_ready"]:
        yield "no avoidance burn is ready"
    if telemetry["power.charge"] < LEAST_CHARGE:
        yield f"the battery is at {telemetry['power.charge']:.0%}"
    if telemetry["stack.propellant_kg"] < LEAST_PROPELLANT_KG:
        yield f"only {telemetry['stack.propellant_kg']:.0f} kg of propellant is left"


def turning_m_s2(ground: Ground) -> float:
    """The centripetal acceleration on the nozzle's axis, where the spin would be matched."""
    w, turn = ground.telemetry["vision.attitude.w"], vector(ground, "vision.attitude")
    nozzle = NOZZLE + 2 * np.cross(turn, np.cross(turn, NOZZLE) + w * NOZZLE)
    omega_rad_s = np.radians(vector(ground, "vision.rate_deg_s"))
    return MATCH_AT_M * math.hypot(*np.cross(omega_rad_s, np.cross(omega_rad_s, nozzle)))


def is_blank(png: bytes) -> bool:
    """Whether its brightest thousandth is lost in the noise of the rest."""
    image = cv2.imdecode(np.frombuffer(png, np.uint8), cv2.IMREAD_GRAYSCALE)
    if image is None:
        return True
    low, middle, top = np.percentile(image, [1, 50, 99.9])
    return bool(top - middle <= 3 * (middle - low) + 8)


def vector(ground: Ground, name: str) -> np.ndarray:
    return np.array([ground.telemetry[f"{name}.{axis}"] for axis in "xyz"])


def lately(ground: Ground, name: str) -> list[Any]:
    return [value for t_s, value in ground.history(name) if t_s >= ground.now_s - WATCHED_S]
