"""`flatsat flight` and `flatsat ground` as a user runs them."""

import json
import signal

import pytest
from typer.testing import CliRunner

import flatsat
from flatsat.cli import app
from flatsat_core.errors import InputError
from tests.flatsat.apart.apart_rig import (
    COMPUTER,
    GROUND,
    assert_same_flight,
    put_apart,
    write_pass,
)
from tests.process_rig import Processes, held_port


@pytest.mark.parametrize("command", ["flight", "ground"])
def test_a_scenario_that_names_no_way_to_the_bench_is_refused(command):
    error = CliRunner().invoke(app, [command, "horus/pointing"]).exception
    assert isinstance(error, InputError) and "give --serial PORT or --mqtt TOPIC" in str(error)


def test_fly_refuses_an_outside_computer(tmp_path):
    scenario = write_pass(tmp_path / "pass.toml", 1, overrides='flight_computer.serial = "pty"')
    error = CliRunner().invoke(app, ["fly", str(scenario)]).exception
    assert isinstance(error, InputError) and "flight_computer: only `flatsat run`" in str(error)


@pytest.mark.slow
def test_both_started_by_the_bench_move_a_large_file_and_keep_their_state(tmp_path):
    procedure = """
        import random
        await ground.upload(random.Random(0).randbytes(1_500_000), "large.bin")
        await ground.download("large.bin")
    """
    scenario = write_pass(tmp_path / "pass.toml", 25, procedure, "devices.radio.uplink_bit_s = 5e6")
    apart = put_apart(scenario, COMPUTER, GROUND, way='{{ serial = "pty", start = "emulator" }}')
    here = flatsat.run(scenario, out=tmp_path / "here", state=tmp_path / "one")
    there = flatsat.run(apart, out=tmp_path / "there", state=tmp_path / "two", lockstep=True)

    assert there.passed and there.received_files == ("large.bin",)
    assert_same_flight(here.folder, there.folder)
    again = write_pass(tmp_path / "again.toml", 20, 'await ground.download("large.bin")')
    assert flatsat.run(again, out=tmp_path / "again", state=tmp_path / "two").boot_count == 2


@pytest.mark.slow
def test_a_paced_run_outlives_a_killed_computer_and_a_restarted_broker(tmp_path):
    with Processes(tmp_path) as processes, held_port() as held:
        port = held.getsockname()[1]
        procedure = """
            await ground.send("test.ping")
            print("first answer", flush=True)
            await ground.wait_until("boot.count == 2")
            print("second boot", flush=True)
            while True:
                await ground.send("test.ping")
                print("another answer", flush=True)
                await ground.sleep(10)
        """
        broker = f'broker = {{ host = "127.0.0.1", port = {port} }}'
        scenario = write_pass(tmp_path / "pass.toml", 86_400, procedure, broker)
        scenario = put_apart(scenario, COMPUTER, way='{{ mqtt = "test/{}", wait_s = 200 }}')
        held.close()
        broker = processes.start("broker", "--port", port)
        flight = processes.start("flight", scenario, "--state", "state")
        bench = processes.start("run", scenario, "--speed", 3, "--state", "state", "--out", "out")
        processes.wait_for(bench, "first answer")

        flight.kill()
        flight = processes.start("flight", scenario, "--state", "state")
        processes.wait_for(bench, "second boot")

        returns = processes.said(bench).count("is there again")
        broker.kill()
        broker.wait()
        processes.start("broker", "--port", port)
        processes.wait_for(bench, "is there again", returns + 1)
        processes.wait_for(bench, "another answer", processes.said(bench).count("another") + 1)

        flight.terminate()
        processes.assert_ends(flight)
        processes.wait_for(bench, "it has left: it was told to stop")
        bench.send_signal(signal.SIGINT)
        processes.assert_ends(bench, 130)

    result = json.loads((tmp_path / "out" / "result.json").read_text())
    assert result["boot_count"] == 2 and result["boards"][0]["drop_outs"] >= 3
