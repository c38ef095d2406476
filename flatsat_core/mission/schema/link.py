"""The space link: frames, coding, COP-1 and security."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from flatsat_core.mission.schema.base import BadValue, Positive, Table

_RS_DATA_SYMBOLS = 223


class Cop1(Table):
    window: Annotated[int, Field(ge=1, le=127)] = 16
    """Frames that the ground sends ahead of acknowledgement."""
    farm_window: Annotated[int, Field(ge=2, le=254, multiple_of=2)] = 128
    t1_s: Positive | None = None
    """Without it, the longest round trip that the orbit and the bit rates allow."""
    transmission_limit: Annotated[int, Field(ge=2, le=1000)] = 10

    @model_validator(mode="after")
    def _windows_fit(self) -> Self:
        if 2 * self.window > self.farm_window:
            raise BadValue(("window",), f"must be at most half of farm_window, {self.farm_window}")
        return self


class Security(Table):
    enabled: bool = True
    encrypt: bool = True
    """If not, frames are authenticated and readable."""
    key_file: Annotated[str, Field(min_length=1)] | None = None
    key_variable: Annotated[str, Field(min_length=1)] | None = None
    """The name of an environment variable that holds what a key file would."""
    mask: Literal["header", "minimal"] = "header"
    """Whether the whole primary header is authenticated, or only its virtual channel."""
    secure_control: bool = True
    """Whether Unlock and Set V(R) are protected too."""
    replay_window: Annotated[int, Field(ge=4096, le=1 << 48)] = 1 << 32

    @model_validator(mode="after")
    def _one_source_of_keys(self) -> Self:
        if self.key_file and self.key_variable:
            raise BadValue(("key_variable",), "give key_file or key_variable, not both")
        return self


class Link(Table):
    spacecraft_id: Annotated[int, Field(ge=0, le=1023)] = 42
    frame_length: Annotated[int, Field(ge=64, le=2048)] = 1115
    """Of a TM frame, without marker or Reed-Solomon check symbols."""
    fecf: bool = True
    rs_depth: Annotated[int, Field(ge=0, le=8)] = 5
    """0 for no Reed-Solomon code."""
    randomise: bool = True
    tc_frame_length: Annotated[int, Field(ge=64, le=1024)] = 1024
    """The longest."""
    tc_fecf: bool = True
    tc_randomise: bool = True
    segment_header: bool = True
    clcw_period_s: Annotated[float, Field(gt=0, le=60)] = 1.0
    """The longest silence of the downlink in contact."""
    cop1: Cop1 = Cop1()
    security: Security = Security()

    @model_validator(mode="after")
    def _frames_fit_the_code(self) -> Self:
        depth = self.rs_depth
        if depth in (6, 7):
            raise BadValue(("rs_depth",), "must be 0 to 5, or 8")
        if depth and (self.frame_length % depth or self.frame_length > _RS_DATA_SYMBOLS * depth):
            raise BadValue(
                ("frame_length" if "frame_length" in self.model_fields_set else "rs_depth",),
                f"at rs_depth {depth}, frame_length must be a multiple of {depth}, up to "
                f"{_RS_DATA_SYMBOLS * depth}, not {self.frame_length}",
            )
        return self
