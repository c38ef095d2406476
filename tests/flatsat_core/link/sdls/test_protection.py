"""Known answers: values from NASA CryptoLib's validation tests, and from RFC 3394."""

import pytest
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from flatsat_core.link.frames.integrity import SecurityError
from flatsat_core.link.frames.tc import FrameType, TcFormat, TcFrame
from flatsat_core.link.sdls import protection
from flatsat_core.link.sdls.key_ring import KeyRing
from flatsat_core.link.sdls.keys import Keys
from flatsat_core.storage.ledger import Ledger
from flatsat_core.storage.medium import MemoryMedium

h = bytes.fromhex


class Fixed:
    """CryptoLib's test association, whose mask is all zeros."""

    overhead = protection.OVERHEAD
    cipher = AESGCM(h("FEDCBA9876543210" * 4))

    def protect(self, header, data):
        return protection.seal(self.cipher, 4, 1, header, data, 0, encrypt=True)

    def unprotect(self, header, protected):
        return protection.unseal(self.cipher, header, protected, 0, encrypt=True)


def test_a_whole_tc_frame_is_cryptolibs():
    theirs = h(
        "2003043400FF00040000000000000000000000017E1D8EEA8D45CEBA17888E0CDCD747"
        "DC78E5F372F997F2A63AA5DFC168395DC987"
    )
    frame = TcFrame(3, 1, FrameType.BD, 0, h("ff1880d2ca0008197f0b0031000039c5"))
    layout = TcFormat(security=Fixed())
    assert layout.pack(frame) == theirs
    assert layout.unprotect(layout.unpack(theirs)) == frame


def test_the_ciphertext_is_that_of_a_nist_vector():
    cipher = AESGCM(h("ef9f9284cf599eac3b119905a7d18851e7e374cf63aea04358586b0f757670f8"))
    data = h("722ee47da4b77424733546c2d400c4e5")
    sealed = protection.seal(cipher, 9, 0xB6AC8E4963F49207FFD6374C, bytes(5), data, 0, True)
    assert sealed[:30] == h("0009 b6ac8e4963f49207ffd6374c 1224dfefb72a20d49e09256908874979")


def test_authentication_alone_gives_cryptolibs_tag():
    cipher = AESGCM(h("78dc4e0aaf52d935c3c01eea57428f00ca1fd475f5da86a49c8dd73d68c8e223"))
    sealed = protection.seal(
        cipher, 9, 0xD79CF22D504CC793C3FB6C8A, h("200300240000"), b"", 0, False
    )
    assert sealed[14:] == h("79238ca36970658073f5d59d7aa874ef")


@pytest.mark.parametrize("encrypt", [True, False])
@pytest.mark.parametrize(
    ("primary", "covered"),
    [
        (protection.TC_MASKS["minimal"], "0000fc0000ff"),  # as Yamcs's StandardAuthMask
        (protection.TM_MASKS["minimal"], "000e00000000"),
        (protection.TC_MASKS["header"], "ffffffffffff"),
        (protection.TM_MASKS["header"], "ffff00ffffff"),
    ],
)
def test_exactly_the_bits_of_the_mask_are_authenticated(primary, covered, encrypt):
    mask, found = protection.authentication_mask(primary, 6), 0
    sealed = protection.seal(Fixed.cipher, 1, 7, bytes(6), b"plain", mask, encrypt)
    assert (b"plain" in sealed) != encrypt
    for bit in range(48):
        try:
            protection.unseal(Fixed.cipher, (1 << bit).to_bytes(6), sealed, mask, encrypt)
        except SecurityError:
            found |= 1 << bit
    assert found == int(covered, 16)


def test_a_key_is_unwrapped_as_in_rfc_3394():
    ring = KeyRing(Keys(bytes(range(32)), {1: bytes(32)}), Ledger(MemoryMedium(), "link"))
    ring.load(
        2, h("28C9F404C4B810F4CBCCB35CFB87F8263F5786E2D80ED326CBC7F0E71A99F43BFB988B9B7A02DD21")
    )
    key = h("00112233445566778899AABBCCDDEEFF") + bytes(range(16))
    assert ring.held[2].cipher.decrypt(bytes(12), AESGCM(key).encrypt(bytes(12), b"x", b""), b"")
