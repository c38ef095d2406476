"""Gains, and the settings of attitude determination and control."""

from typing import Annotated, Literal, TypeAlias

from pydantic import Field

from flatsat_core.mission.schema.base import NonNegative, Table, Vector


class Pid(Table):
    """Torque per body axis. Any sign is accepted, so that a wrong one can be flown."""

    kind: Literal["pid"]
    kp_n_m_rad: Vector
    kd_n_m_s_rad: Vector
    ki_n_m_rad_s: Vector = (0.0, 0.0, 0.0)


Gains: TypeAlias = Annotated[Pid, Field(discriminator="kind")]


class Adcs(Table):
    unload_above_n_m_s: NonNegative = 0.0
