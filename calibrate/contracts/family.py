"""The contract of a family of distributions."""

from abc import ABC, abstractmethod
from typing import ClassVar

from calibrate.batch import Array
from calibrate.probability.distribution import Distribution


class Family(ABC):
    """What `dist` in a variable chooses. Its fields are further keys of the variable. Only `with_moments` is required.

    The host adds the nominal value, truncation, maxima over periods, correlation, and situations without scatter.
    """

    __slots__ = ()

    positive: ClassVar[bool] = False
    """Whether its values lie above zero. The host then refuses a mean, or a test result, that does not."""

    @abstractmethod
    def with_moments(self, mean: Array, sd: Array) -> Distribution:
        """The member with this mean and standard deviation in each situation. `sd` is above zero."""

    def default_sd(self, mean: Array) -> Array | None:
        """The standard deviation where the study gives no scatter. None means that it must."""
        return None

    def with_ends(self, lower: Array, upper: Array) -> Distribution | None:
        """The member that `lower` and `upper` alone fix. None means that they truncate it."""
        return None
