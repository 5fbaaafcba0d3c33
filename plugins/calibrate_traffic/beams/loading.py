"""What a load model says of itself. Unlike the numerics beside it, this is imported whenever calibrate starts."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from calibrate.plugin import Array

Effect = Literal["moment", "negative-moment", "shear", "reaction"]
Number = Array | float

ON_SUPPORT = 1e-6
"""A place this near a support, as a share of its span, is on it: sums of lengths are rounded."""

Spacing = Number | tuple[Number, Number]
"""The distance between two axles, or its least and its greatest value."""


class Loading(NamedTuple):
    """One of the arrangements of load that a standard asks for, in kN and m."""

    axles: Sequence[Number] = ()

    spacings: Sequence[Spacing] = ()
    """One of them may vary."""

    lane: Number = 0.0
    """A uniform load on the adverse parts."""

    permanent: Number = 0.0
    """A uniform load on the whole beam."""

    factor: Number = 1.0
    """On all of it."""

    drops_relief: bool = False
    """Whether axles that relieve the effect are left out."""

    patch: float = 0.0
    """The length over which the only axle is spread."""

    in_two_spans: bool = False
    """Whether the only axle has a twin in another span."""
