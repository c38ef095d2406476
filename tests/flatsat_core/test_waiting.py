import selectors
import socket

import pytest

from flatsat_core import waiting


@pytest.mark.parametrize("has_descriptor", [True, False])
def test_events_end_a_wait_and_no_events_do_not_hang_it(has_descriptor):
    ours, theirs = socket.socketpair()
    with ours, theirs, selectors.DefaultSelector() as selector:
        key = selector.register(ours, selectors.EVENT_READ)
        descriptor = selector.fileno() if has_descriptor and hasattr(selector, "fileno") else None
        wait = waiting.on_time(selector.select, descriptor)
        assert wait(0) == wait(0.0003) == wait(0.04) == []
        theirs.send(b"x")
        for timeout_s in 3600, None, 0.001, 0:
            assert wait(timeout_s) == [(key, selectors.EVENT_READ)]


def test_a_coarse_selector_is_never_left_to_end_the_wait(monkeypatch):
    now_s, waits = [0.0], []

    def pass_time(span_s):
        now_s[0] += span_s
        waits.append(span_s)

    def poll(timeout_s):
        if timeout_s:
            pass_time((timeout_s // 0.0156 + 1) * 0.0156)
        return []

    monkeypatch.setattr(waiting.time, "sleep", pass_time)
    wait = waiting.on_time(poll, None)
    while now_s[0] < 0.1:
        wait(0.1 - now_s[0])
    assert now_s[0] == pytest.approx(0.1)
    assert len(waits) < 20
