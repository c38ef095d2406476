from datetime import UTC, datetime

import pytest

from flatsat.results import CheckResult, DeviceUse, RunResult, Span


@pytest.fixture
def result():
    """A failed hour with one check of each verdict."""

    def check(name, measured, verdict, note=""):
        signal, spans = "pointing_error_deg", (Span(1800, 2700),)
        return CheckResult(
            name, "Points well", signal, "max", measured, "<=", 0.1, "deg", verdict, note, spans
        )

    return RunResult(
        scenario="cube/hold",
        summary="Holds an attitude",
        seed=7,
        epoch=datetime(2026, 3, 20, 12, tzinfo=UTC),
        simulated_s=3600.0,
        wall_s=2.0,
        control_cycles=36000,
        devices=(DeviceUse("gyro", "gyro", "in-process"), DeviceUse("wheel_1", "wheel", "serial")),
        checks=(
            check("R-1", 0.05, "pass"),
            check("R-2", 0.100002, "fail"),
            check("R-3", None, "expected-fail", "The wheels are too small"),
        ),
    )
