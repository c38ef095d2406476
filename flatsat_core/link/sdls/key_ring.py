"""The keys that one end holds now: those preloaded, plus those loaded, less those erased.

The ledger never holds a key in clear. A loaded key is kept as it travelled, wrapped under the
master key (RFC 3394), and every key goes by a name that is derived from it one way.
"""

import hmac
from contextlib import suppress
from typing import NamedTuple

from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.keywrap import InvalidUnwrap, aes_key_unwrap, aes_key_wrap

from flatsat_core.errors import InputError
from flatsat_core.link.sdls.keys import KEY_OCTETS, MAX_KEY_NUMBER, MAX_KEYS, Keys, new_key
from flatsat_core.storage.ledger import Ledger

WRAPPED_OCTETS = KEY_OCTETS + 8


class HeldKey(NamedTuple):
    name: str
    cipher: AESGCM


def _held(key: bytes) -> HeldKey:
    return HeldKey(hmac.digest(key, b"flatsat key name", "sha256")[:8].hex(), AESGCM(key))


class KeyRing:
    """Frames are taken under any key in `held`, and sent under `active`.

    A change raises InputError if it is refused, and may be asked for twice.
    """

    def __init__(self, keys: Keys, ledger: Ledger) -> None:
        self._master = keys.master
        self._ledger = ledger
        found = {number: _held(key) for number, key in keys.preloaded.items()}
        for entry in ledger:
            if entry.startswith("loaded."):
                number, wrapped = ledger[entry]
                # One that was loaded under another master key belongs to another set of keys.
                with suppress(InputError):
                    found[number] = _held(self._unwrap(bytes.fromhex(wrapped)))
        self.held = {n: key for n, key in found.items() if f"erased.{key.name}" not in ledger}
        if not self.held:
            raise InputError(
                "link.security: the kept state has erased all of these keys; "
                "give the master key that it was flown with, or new keys"
            )
        name = ledger.get("active")
        self.active = next((n for n, key in self.held.items() if key.name == name), min(self.held))

    def generate(self) -> tuple[int, bytes]:
        """Make a key and hold it. Gives its number, and the key as it is to be sent."""
        if self._master is None:
            raise InputError("a new key cannot be sent without a `master` key to wrap it")
        number = max(self.held) % MAX_KEY_NUMBER + 1
        while number in self.held:
            number += 1
        wrapped = aes_key_wrap(self._master, new_key())
        self.load(number, wrapped)
        return number, wrapped

    def load(self, number: int, wrapped: bytes) -> None:
        key = _held(self._unwrap(wrapped))
        if not 1 <= number <= MAX_KEY_NUMBER:
            raise InputError(f"a key's number must be 1 to {MAX_KEY_NUMBER}")
        if number in self.held:
            if self.held[number].name != key.name:
                raise InputError(f"another key has the number {number}; erase it first")
            return
        if f"erased.{key.name}" in self._ledger or any(
            key.name == other.name for other in self.held.values()
        ):
            raise InputError("that key has been loaded before")
        if len(self.held) >= MAX_KEYS:
            raise InputError(f"{MAX_KEYS} keys are held already; erase one first")
        self._ledger[f"loaded.{key.name}"] = [number, wrapped.hex()]
        self.held[number] = key

    def activate(self, number: int) -> None:
        if number not in self.held:
            raise InputError(f"there is no key {number}")
        self._ledger["active"] = self.held[number].name
        self.active = number

    def erase(self, number: int) -> None:
        if number == self.active:
            raise InputError(f"key {number} is in use")
        if key := self.held.get(number):
            self._ledger.change({f"erased.{key.name}": True}, [f"loaded.{key.name}"])
            del self.held[number]

    def _unwrap(self, wrapped: bytes) -> bytes:
        if self._master is None:
            raise InputError("there is no master key to unwrap it with")
        if len(wrapped) == WRAPPED_OCTETS:
            with suppress(InvalidUnwrap):
                return aes_key_unwrap(self._master, wrapped)
        raise InputError("that is not a key wrapped under the master key")
