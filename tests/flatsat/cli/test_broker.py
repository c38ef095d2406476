import re
import signal
import subprocess
import sys

import pytest

from flatsat_core.mission.schema.broker import Broker
from tests.mosquitto_rig import PATIENCE_S, Peer

COMMAND = [sys.executable, "-m", "flatsat", "broker", "--port"]


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_it_serves_from_ready_until_it_is_stopped(stop):
    with subprocess.Popen(
        [*COMMAND, "0"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert process.stdout.readline() == "ready\n"
            port = re.fullmatch(r"MQTT broker on 127.0.0.1:(\d+)\n", process.stderr.readline())[1]
            second = subprocess.run([*COMMAND, port], capture_output=True, text=True)
            assert (second.returncode, second.stdout) == (2, "") and "in use" in second.stderr
            with Peer(Broker(host="127.0.0.1", port=int(port)), "a") as peer:
                peer.publish("a", b"heard")
                assert peer.next().payload == b"heard"
                process.send_signal(stop)
                assert process.communicate(timeout=PATIENCE_S) == ("", "")
            assert process.returncode == 0
        finally:
            process.kill()
