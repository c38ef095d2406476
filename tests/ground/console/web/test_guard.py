import pytest
from starlette.websockets import WebSocketDisconnect

from ground.console.contract import Role, Who
from tests.web_rig import ADAS_TOKEN, HOME, STREAM, TOKENS, Web, bearer

SEND = "/api/commands/send"
PING = {"name": "test.ping"}


@pytest.fixture(scope="module")
def shared():
    return Web(), Web(tokens=True, hosts=["ops.example"])


@pytest.fixture
def webs(shared):
    for web in shared:
        web.calls.clear()
        web.client.cookies.clear()
    return shared


@pytest.mark.parametrize(
    "headers",
    [
        {"host": "evil.example:8350"},
        {"host": "evil.example:8350", "origin": "http://evil.example:8350"},
        {"host": "localhost.evil.example"},
        {"host": "evil.example@localhost"},
        {"host": "localhost/.evil.example"},
        {"host": "192.0.2.7:8350"},
        {"host": "[::1"},
        {"origin": "http://evil.example"},
        {"origin": "http://127.0.0.1:9999"},
        {"origin": "null"},
        {"sec-fetch-site": "cross-site", "sec-fetch-dest": "image"},
        {"sec-fetch-site": "same-site", "sec-fetch-dest": "iframe"},
    ],
)
def test_a_foreign_host_or_origin_is_refused_on_every_way_in(webs, headers):
    web, _ = webs
    assert web.client.get("/api/clock", headers=headers).status_code == 403
    assert web.client.post(SEND, json=PING, headers=headers).status_code == 403
    assert web.client.post("/signin", data={"name": "x"}, headers=headers).status_code == 403
    with pytest.raises(WebSocketDisconnect), web.client.websocket_connect(STREAM, headers=headers):
        pass
    assert not web.calls


@pytest.mark.parametrize("host", [HOME, "localhost:9000", "LOCALHOST", "[::1]:8350"])
def test_loopback_needs_no_token_by_any_of_its_names(webs, host):
    answer = webs[0].client.post(
        SEND, json=PING, headers={"host": host, "origin": f"http://{host}"}
    )
    assert answer.status_code == 200
    assert "frame-ancestors 'none'" in answer.headers["content-security-policy"]


def test_with_tokens_it_answers_to_addresses_and_its_own_names_only(webs):
    def status(host):
        headers = bearer(Role.VIEWER) | {"host": host}
        return webs[1].client.get("/api/clock", headers=headers).status_code

    assert [*map(status, ["192.0.2.7:8350", "ops.example", "evil.example"])] == [200, 200, 403]


@pytest.mark.parametrize(
    "headers", [{}, {"authorization": "Bearer wrong"}, {"cookie": "flatsat=x"}]
)
def test_nothing_but_the_sign_in_page_is_served_without_a_token(webs, headers):
    client = webs[1].client
    for path in ("/api/clock", "/api/openapi.json", "/_nicegui_ws/socket.io/"):
        assert client.get(path, headers=headers).status_code == 401
    assert client.get("/", headers=headers).headers["location"] == "/signin"
    assert 'type="password"' in client.get("/signin", headers=headers).text
    with pytest.raises(WebSocketDisconnect), client.websocket_connect(STREAM, headers=headers):
        pass


@pytest.mark.parametrize("role", Role)
def test_each_route_demands_its_role(webs, role):
    web = webs[1]
    for path, operation in web.hub.operations.items():
        status = web.client.request(operation.method, f"/api/{path}", headers=bearer(role))
        needed = Role.INSTRUCTOR if "instructor" in path else Role.OPERATOR
        allowed = operation.method == "GET" or role >= needed
        assert (status.status_code != 403) == allowed, path
    for name in web.hub.topics:
        status = web.client.get(f"/api/{name}", headers=bearer(role)).status_code
        assert (status == 403) == ("instructor" in name and role < Role.INSTRUCTOR), name


def test_a_role_can_be_lowered_but_not_raised(webs):
    def me(role, wanted):
        return webs[1].client.get("/api/me", headers=bearer(role) | {"x-flatsat-role": wanted})

    assert me(Role.INSTRUCTOR, "Viewer").json() == {"name": "viewer", "role": "viewer"}
    assert "no more than viewer" in me(Role.VIEWER, "operator").json()["error"]


def test_a_token_with_a_name_keeps_that_name_to_itself(webs):
    client = webs[1].client
    ada = {"authorization": f"Bearer {ADAS_TOKEN}", "x-flatsat-name": "Bob"}
    assert client.get("/api/me", headers=ada).json()["name"] == "Ada"
    for name in ("ada", "Ground", "x" * 41, "a%07"):
        headers = bearer(Role.OPERATOR) | {"x-flatsat-name": name}
        assert client.get("/api/me", headers=headers).json()["error"].startswith("name: ")


def test_signing_in_names_the_sender_of_later_commands(webs):
    web = webs[1]
    wrong = web.client.post("/signin", data={"name": '"><b>', "token": "guess"})
    assert wrong.status_code == 401 and "<b>" not in wrong.text and not web.client.cookies
    right = web.client.post("/signin", data={"name": "Zoë; a=b", "token": TOKENS[Role.OPERATOR]})
    assert "HttpOnly" in right.headers["set-cookie"]
    web.client.post(SEND, json=PING)
    assert web.calls[0][2] == Who("Zoë; a=b", Role.OPERATOR)


def test_a_huge_or_endless_body_is_refused_unread(webs):
    client = webs[0].client
    assert client.post(SEND, headers={"content-length": str(2**30)}).status_code == 413
    assert client.post(SEND, content=iter([b"{}"])).status_code == 411
