"""Media that stop in mid-write, as a kill or a full disk makes them."""

from flatsat_core.storage.medium import MediumError, MemoryMedium


class Killed(BaseException):
    pass


class CutMedium:
    """Lets `budget` octets through to `kept`. An atomic call counts as one."""

    def __init__(self, budget, kept=None):
        self.budget, self.kept = budget, kept or MemoryMedium()
        self.names, self.size, self.read = self.kept.names, self.kept.size, self.kept.read
        self.sync = self.kept.sync

    def append(self, name, data):
        self.write(name, self.kept.size(name) or 0, data)

    def write(self, name, offset, data):
        self.kept.write(name, offset, data[: max(0, self.budget)])
        self._spend(len(data))

    def replace(self, name, data):
        self._spend(1)
        self.kept.replace(name, data)

    def rename(self, old, new):
        self._spend(1)
        self.kept.rename(old, new)

    def delete(self, name):
        self._spend(1)
        self.kept.delete(name)

    def _spend(self, octets):
        self.budget -= octets
        if self.budget < 0:
            raise Killed


class FillingMedium(MemoryMedium):
    full = False

    def append(self, name, data):
        self._refuse()
        super().append(name, data)

    def replace(self, name, data):
        self._refuse()
        super().replace(name, data)

    def _refuse(self):
        if self.full:
            raise MediumError("No space left on device")


def flip(medium, name, offset, mask=0x10):
    medium.write(name, offset, bytes([medium.read(name, offset, 1)[0] ^ mask]))
