"""The real command, as a script meets it."""

import json
import re
import signal

import httpx
import pytest

from tests.process_rig import Processes
from tests.web_rig import ADAS_TOKEN, TOKENS


def client_of(processes, console):
    processes.wait_for(console, "Ctrl-C")
    address = re.search(r"http://127\.0\.0\.1:\d+/", processes.said(console))[0]
    headers = {"authorization": f"Bearer {ADAS_TOKEN}"}
    return httpx.Client(base_url=f"{address}api/", headers=headers, timeout=60, trust_env=False)


@pytest.mark.slow
def test_a_session_with_tokens_ends_on_ctrl_c_and_is_replayed(tmp_path):
    lines = [f"operator {ADAS_TOKEN} Ada", *(f"{r.label} {token}" for r, token in TOKENS.items())]
    (tmp_path / "tokens").write_text("\n".join(lines))
    options = "--port", 0, "--paused", "--tokens", "tokens"
    ping = {"name": "test.ping", "key": "first"}
    with Processes(tmp_path) as processes:
        console = processes.start("console", "horus/drill-first-contact", *options, "--out", "run")
        with client_of(processes, console) as ada:
            assert ada.get("clock", headers={"authorization": ""}).status_code == 401
            assert ada.get("instructor/truth").status_code == 403
            sent = ada.post("commands/send", json=ping).json()
            assert (sent["sender"], sent["stage"]) == ("Ada", "queued")
        console.send_signal(signal.SIGINT)
        processes.assert_ends(console)
        assert json.loads((tmp_path / "run/debrief.json").read_text())["operators"] == ["Ada"]

        replay = processes.start("console", "run", *options)
        with client_of(processes, replay) as ada:
            assert ada.post("replay/seek", json={"t_s": 1}).status_code == 200
            assert ada.get("commands").json()["commands"] == [sent]
            refused = ada.post("commands/send", json=ping)
            assert refused.status_code == 409 and "this is a replay" in refused.text
        replay.send_signal(signal.SIGTERM)
        processes.assert_ends(replay)
