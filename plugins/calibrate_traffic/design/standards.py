"""The standards' traffic loads, by name."""

from typing import Literal

from calibrate_traffic.design.american import CL625, HL93, HS20
from calibrate_traffic.design.australian import SM1600
from calibrate_traffic.design.base import DesignLoad
from calibrate_traffic.design.european import LM1
from calibrate_traffic.design.japanese import L20, BLive

Standard = Literal["hl93", "hs20", "lm1", "cl625", "sm1600", "b-live", "l20"]

STANDARDS: dict[str, type[DesignLoad]] = {load.name: load for load in (HL93, HS20, LM1, CL625, SM1600, BLive, L20)}
