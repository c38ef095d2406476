"""How a capture wraps its packets."""

from dataclasses import dataclass, field, fields

from flatsat_core.errors import InputError
from flatsat_core.link.frames.integrity import Security

KINDS = ("none", "tm", "aos", "cadu", "tc", "cltu")
MAX_WRAPPING = 4096
# Each setting's option, and the kinds of capture to which it applies.
_OPTIONS = {
    "frame_length": ("--frame-length", ("tm", "aos", "cadu")),
    "fecf": ("--no-fecf", KINDS[1:]),
    "rs_depth": ("--rs-depth", ("cadu",)),
    "randomised": ("--no-derandomise", ("cadu", "cltu")),
    "ocf": ("--ocf", ("aos", "cadu")),
    "insert_zone": ("--insert-zone", ("aos", "cadu")),
    "header_check": ("--header-check", ("aos", "cadu")),
    "segment_header": ("--no-segment-header", ("tc", "cltu")),
    "prefix": ("--prefix", ("none",)),
    "suffix": ("--suffix", ("none",)),
}


@dataclass(frozen=True)
class Framing:
    frames: str = "none"
    """"none" for packets end to end, or "tm", "aos", "cadu", "tc" or "cltu"."""
    frame_length: int | None = None
    """Of the transfer frame, without marker or parity."""
    fecf: bool = True
    rs_depth: int = 0
    randomised: bool = True
    ocf: bool = False
    """This and the next two are of AOS frames, whose header does not show them."""
    insert_zone: int = 0
    header_check: bool = False
    segment_header: bool = True
    prefix: int = 0
    """Bytes that a recorder put before each packet."""
    suffix: int = 0
    security: Security | None = field(default=None, compare=False, repr=False)
    secure_control: bool = field(default=False, compare=False, repr=False)

    def check(self) -> None:
        """Refuse a setting that would have no effect, as it shows a misunderstanding."""
        if self.frames not in KINDS:
            raise InputError(f"--frames {self.frames}: choose from {', '.join(KINDS)}")
        for name in self._changed():
            option, kinds = _OPTIONS[name]
            # Bare frames are never randomised or coded, so saying so does no harm.
            if self.frames not in kinds and name != "randomised":
                use = "files of packets" if kinds == ("none",) else "--frames " + "|".join(kinds)
                raise InputError(f"{option}: applies only to {use}")
        for option, size in (("--prefix", self.prefix), ("--suffix", self.suffix)):
            if not 0 <= size <= MAX_WRAPPING:
                raise InputError(f"{option} {size}: must be 0 to {MAX_WRAPPING}")

    @property
    def lacks_length(self) -> bool:
        return self.frame_length is None and self.frames in _OPTIONS["frame_length"][1]

    def as_options(self) -> str:
        words = [] if self.frames == "none" else ["--frames", self.frames]
        for name in self._changed():
            value = getattr(self, name)
            words += [_OPTIONS[name][0], *(() if isinstance(value, bool) else (str(value),))]
        return " ".join(words)

    def _changed(self) -> list[str]:
        settings = (item for item in fields(self) if item.name in _OPTIONS)
        return [item.name for item in settings if getattr(self, item.name) != item.default]


def applies(setting: str, frames: str) -> bool:
    return frames in _OPTIONS[setting][1]
