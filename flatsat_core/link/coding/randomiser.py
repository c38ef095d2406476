"""The pseudo-randomisers, which keep bit transitions frequent. Applying one twice undoes it."""


class Randomiser:
    """An eight-bit shift register that starts at all ones; `taps` are its polynomial's powers."""

    def __init__(self, taps: tuple[int, ...]) -> None:
        bits = [1] * 8
        while len(bits) < 255 * 8:
            bits.append(sum(bits[tap - 8] for tap in taps) % 2)
        self._period = int("".join(map(str, bits)), 2).to_bytes(255)

    def sequence(self, length: int) -> bytes:
        return (self._period * (length // 255 + 1))[:length]

    def apply(self, data: bytes) -> bytes:
        mask = int.from_bytes(self.sequence(len(data)))
        return (int.from_bytes(data) ^ mask).to_bytes(len(data))


TM_RANDOMISER = Randomiser((7, 5, 3, 0))
TC_RANDOMISER = Randomiser((6, 4, 3, 2, 1, 0))
