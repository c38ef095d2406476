import pytest

from flatsat_core.errors import InputError
from ground.console.contract import Role
from ground.console.web import listening
from ground.console.web.listening import listen
from ground.console.web.tokens import Grant, read_tokens

SECRET = "0123456789abcdefghij"
FILE = f"# crew\nformat_version = 1\nOperator {SECRET}  Zoë  Lee\n\nviewer\t{SECRET}x\n"


def test_by_default_it_is_on_loopback_and_demands_nothing():
    listener = listen(port=0)
    with listener.socket:
        host, port = listener.socket.getsockname()
        assert (host, listener.url) == ("127.0.0.1", f"http://127.0.0.1:{port}/")
        assert listener.access.tokens is None
        with pytest.raises(InputError, match="the port is in use"):
            listen(port=port)


def test_a_busy_usual_port_gives_way_to_another(monkeypatch):
    with listen(port=0).socket as first:
        monkeypatch.setattr(listening, "USUAL_PORT", first.getsockname()[1])
        with listen().socket as second:
            assert second.getsockname() != first.getsockname()


@pytest.mark.parametrize("options", [{"host": "0.0.0.0"}, {"allowed_hosts": ["Ops.example"]}])
def test_beyond_loopback_there_is_a_token_for_each_role(monkeypatch, options):
    on_loopback = listen(port=0).socket
    monkeypatch.setattr(listening, "bound", lambda *_: on_loopback)
    with on_loopback:
        listener = listen(**options)
    assert [listener.access.tokens.grant(t).role for t in listener.made_tokens] == list(Role)
    assert listener.in_the_clear == ("host" in options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_of_tokens_reads_however_it_was_saved(tmp_path, encoding):
    (path := tmp_path / "crew").write_text(FILE, encoding, newline="\r\n")
    expected = {SECRET: Grant(Role.OPERATOR, "Zoë Lee"), f"{SECRET}x": Grant(Role.VIEWER)}
    assert read_tokens(path) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{SECRET} operator", "crew:1: expected ROLE TOKEN"),
        ("\noperator short", "crew:2: a token must be at least 16"),
        (f"viewer {SECRET}\noperator {SECRET}", "crew:2: an earlier line has the same token"),
        ("format_version = 2", "reads format_version 1"),
        ("# nobody", "holds no token"),
    ],
)
def test_a_bad_file_of_tokens_is_refused_without_showing_one(tmp_path, text, cause):
    (path := tmp_path / "crew").write_text(text)
    with pytest.raises(InputError, match=cause) as raised:
        read_tokens(path)
    assert SECRET not in str(raised.value)


def test_a_bad_certificate_is_refused(tmp_path):
    (path := tmp_path / "cert.pem").write_text("not one")
    with pytest.raises(InputError, match="is not a PEM certificate"):
        listen(port=0, certificate=path)
