import ssl
from pathlib import Path

import pytest
from cryptography.hazmat.primitives import serialization

from flatsat_core.errors import InputError
from flatsat_core.link.transports.broker_credentials import read_password, tls_context
from flatsat_core.mission.schema.broker import PASSWORD_VARIABLE, Broker
from tests.mosquitto_rig import Authority


def secure(**files):
    return Broker(host="broker.invalid", tls=True, **{key: str(files[key]) for key in files})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("end", ["", "\n", " \r\n \r\n"])
def test_a_password_file_reads_the_same_however_it_was_saved(tmp_path, encoding, end):
    (file := tmp_path / "secret").write_bytes(f"pä ss{end}".encode(encoding))
    assert read_password(Broker(username="a", password_file=str(file))) == "pä ss"


@pytest.mark.parametrize("content", [b"", b"user\nhunter2\n", b"hunter2\xe4"])
def test_a_bad_password_file_is_named_and_not_shown(tmp_path, content):
    (file := tmp_path / "secret").write_bytes(content)
    with pytest.raises(InputError, match="secret") as error:
        read_password(Broker(username="a", password_file=str(file)))
    assert "hunter2" not in str(error.value)


def test_a_password_comes_from_the_environment(monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, "usual")
    monkeypatch.setenv("MINE", "named")
    assert read_password(Broker()) is None
    assert read_password(Broker(username="a")) == "usual"
    assert read_password(Broker(username="a", password_variable="MINE")) == "named"
    with pytest.raises(InputError, match="no such variable") as error:
        read_password(Broker(username="a", password_variable="hunter2"))
    assert "hunter2" not in str(error.value)


@pytest.mark.parametrize("form", ["ascii", "utf-8-sig", "utf-16", "der"])
def test_an_authority_is_trusted_alone_however_it_was_saved(tmp_path, form):
    pem = Path(Authority(tmp_path).file).read_text()
    data = (
        ssl.PEM_cert_to_DER_cert(pem) if form == "der" else pem.replace("\n", "\r\n").encode(form)
    )
    (file := tmp_path / "saved").write_bytes(data)
    context = tls_context(secure(ca_file=file))
    assert len(context.get_ca_certs()) == 1
    assert context.check_hostname and context.verify_mode == ssl.CERT_REQUIRED


@pytest.mark.parametrize("content", [b"", b"hello", b"\x00\xff", "é".encode()])
def test_a_file_with_no_authority_is_refused(tmp_path, content):
    (file := tmp_path / "ca").write_bytes(content)
    with pytest.raises(InputError, match="ca: holds no certificate"):
        tls_context(secure(ca_file=file))


def test_what_is_wrong_with_our_certificate_is_said(tmp_path):
    authority = Authority(tmp_path)
    (cert, key), (_, other_key) = authority.issue("one"), authority.issue("other")
    (locked := tmp_path / "locked").write_bytes(
        serialization.load_pem_private_key(Path(key).read_bytes(), None).private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.BestAvailableEncryption(b"phrase"),
        )
    )
    for key_file, words in (
        (other_key, "is not the key of"),
        (locked, "has a passphrase"),
        (tmp_path / "absent", "absent: no such file"),
        (cert, "expected a certificate and its key"),
    ):
        with pytest.raises(InputError, match=words):
            tls_context(secure(ca_file=authority.file, cert_file=cert, key_file=key_file))
