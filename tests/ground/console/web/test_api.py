import re
from pathlib import Path

import pytest

from ground.console import topics, views
from ground.console.contract import Role
from tests.web_rig import STREAM, Web, bearer


@pytest.fixture(scope="module")
def web():
    return Web()


def test_a_topic_is_strict_json(web):
    clock = {"t_s": 12.5, "speed": 1.0, "achieved_speed": None, "state": "running", "note": ""}
    assert web.client.get("/api/clock").json() == clock
    assert web.client.get("/api/debrief").status_code == 404


def test_arguments_come_from_the_query_or_the_body(web):
    web.client.get("/api/archive/export?names=a&names=b&start_s=3")
    ask = web.calls[-1][1]
    assert (ask.names, ask.start_s) == (["a", "b"], 3.0)
    web.client.post("/api/files/upload", content='{"path": "a", "content": "AA\\nE="}')
    assert web.calls[-1][1].content == b"\x00\x01"
    assert web.client.post("/api/instructor/skip").json() == {}


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("{", "is not JSON"),
        ("[]", "must be a JSON object"),
        ("{}", "name: field required"),
        ('{"nmae": "a"}', "nmae: unknown key; did you mean name?"),
        ('{"name": "a", "at_s": "nan"}', "at_s: input should be a finite number"),
        ('{"name": "a", "arguments": {"a": ' + "[" * 20 + "]" * 20 + "}}", "nested more than 16"),
        ("[" * 100_000, "is not JSON"),
        (" " * 2**20 + "{}", "longer than 1 MiB"),
        ('{"name": "refused"}', "refused: no such command"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_request_is_told_its_cause(web, body, cause):
    answer = web.client.post("/api/commands/send", content=body)
    assert answer.status_code == 400 and cause in answer.json()["error"]


def test_a_wrong_route_or_method_is_told_the_right_one(web):
    assert "did you mean telemetry?" in web.client.get("/api/telemetri").json()["error"]
    assert web.client.get("/api/commands/send").json() == {"error": "commands/send: takes POST"}
    for path in ("clock", "me"):
        answer = web.client.delete(f"/api/{path}")
        assert (answer.status_code, answer.headers["allow"]) == (405, "GET")


@pytest.mark.parametrize("content", ["-_-_", "AA,E=", "AAE", "é", 5, None])
def test_an_upload_that_is_not_base_64_is_refused_whole(web, content):
    answer = web.client.post("/api/files/upload", json={"path": "a", "content": content})
    assert answer.status_code == 400 and answer.json()["error"].startswith("content: ")


def test_no_name_passes_for_a_procedure_of_someone_else(web):
    assert web.client.get("/api/me", headers={"x-flatsat-name": "Ada via x"}).status_code == 400


def test_a_file_is_an_attachment_whose_name_stays_in_its_header(web):
    headers = web.client.get("/api/files/content?path=a").headers
    assert headers["content-disposition"].startswith('attachment; filename="____set-cookie__a_b.')
    assert headers["x-content-type-options"] == "nosniff" and "set-cookie" not in headers


def test_openapi_and_the_manual_have_every_route(web):
    routes = {*web.hub.topics, *web.hub.operations, "me"}
    described = web.client.get("/api/openapi.json").json()["paths"]
    assert {path.removeprefix("/api/") for path in described} == routes
    manual = (Path(__file__).parents[4] / "docs/console-api.md").read_text(encoding="utf-8")
    assert routes <= set(re.findall(r"`(?:GET |POST )?([a-z/]+)`", manual))


def test_the_stream_gives_the_latest_view_and_performs_calls():
    web = Web()
    with web.client.websocket_connect(f"{STREAM}?topics=clock") as stream:
        assert stream.receive_json()["data"]["t_s"] == 12.5
        assert web.hub.latest(topics.CREW)[1].present == [views.Person("operator", "instructor")]
        web.hub.publish(topics.CLOCK, views.Clock(13.0, 1.0, 1.0, "paused"))
        assert stream.receive_json()["data"]["state"] == "paused"
        stream.send_json({"id": 7, "call": "commands/send", "arguments": {"name": "test.ping"}})
        assert stream.receive_json() == {"id": 7, "result": {}}
        stream.send_text("nonsense")
        assert stream.receive_json()["status"] == 400
        stream.send_json({"id": 8, "call": "instructor/skip", "argument": {"to_s": 5}})
        assert "did you mean arguments?" in stream.receive_json()["error"]
    assert [path for path, _, _ in web.calls] == ["commands/send"]


def test_the_stream_keeps_to_the_role():
    web = Web(tokens=True)
    with web.client.websocket_connect(STREAM, headers=bearer(Role.VIEWER)) as stream:
        assert [stream.receive_json()["topic"] for _ in range(2)] == ["clock", "crew"]
        stream.send_json({"call": "commands/send", "arguments": {"name": "test.ping"}})
        assert stream.receive_json()["status"] == 403
    asked = f"{STREAM}?topics=instructor/faults"
    with web.client.websocket_connect(asked, headers=bearer(Role.OPERATOR)) as stream:
        assert stream.receive_json()["status"] == 403
    assert not web.calls
