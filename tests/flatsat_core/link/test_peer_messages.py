import pytest

from flatsat_core.link.board.messages import MAX_MESSAGE, Malformed, Message
from flatsat_core.link.peer_messages import Joiner, Run, pieces


def messages_of(whole):
    return [Message(34, status=status, body=body) for status, body in pieces(whole)]


@pytest.mark.parametrize("size", [0, 1, 4076, 4077, 4080, 8156, 65_542])
def test_pieces_fit_a_message_and_join_again(size):
    whole, joiner = bytes(i % 251 for i in range(size)), Joiner(size)
    messages = messages_of(whole)
    assert all(len(message.pack()) <= MAX_MESSAGE for message in messages)
    assert [joiner.add(message) for message in messages] == [None] * (len(messages) - 1) + [whole]


@pytest.mark.parametrize("lost", range(3))
def test_a_lost_piece_costs_only_its_own_whole(lost):
    messages, joiner = messages_of(bytes(range(250)) * 40), Joiner(10_000)
    del messages[lost]
    wholes = map(joiner.add, messages + messages_of(b"next"))
    assert [whole for whole in wholes if whole is not None] == [b"next"]


def test_a_whole_that_never_ends_is_not_held():
    first, middle, _ = messages_of(bytes(10_000))
    joiner = Joiner(10_000)
    assert joiner.add(first) is joiner.add(middle) is None
    with pytest.raises(Malformed, match="longer than 10,000 bytes"):
        joiner.add(middle)
    assert joiner.add(*messages_of(b"next")) == b"next"


def test_run_has_the_documented_layout():
    body = bytes.fromhex("0100000000000000 0a00 1b 01") + b"horus"
    assert Run(1, 10, 27, True, "horus").pack() == body
    assert Run.unpack(body) == (1, 10, 27, True, "horus")
    with pytest.raises(Malformed):
        Run.unpack(body[:11])
