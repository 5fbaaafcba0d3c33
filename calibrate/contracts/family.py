"""The contract of a family of distributions."""

from abc import ABC, abstractmethod

import numpy as np

from calibrate.batch import Array
from calibrate.probability.distribution import Distribution


class Family(ABC):
    """What `dist` in a variable chooses. Its fields are further keys of the variable. Only `with_moments` is required.

    The host adds the nominal value, truncation, maxima over periods, correlation, situations without scatter, and
    fits to data.
    """

    __slots__ = ()

    @abstractmethod
    def with_moments(self, mean: Array, sd: Array) -> Distribution:
        """The member with this mean and standard deviation in each situation. `sd` is above zero."""

    def default_sd(self, mean: Array) -> Array | None:
        """The standard deviation where the study gives no scatter. None means that it must."""
        return None

    def with_ends(self, lower: Array, upper: Array) -> Distribution | None:
        """The member that `lower` and `upper` alone fix. None means that they truncate it."""
        return None

    def origin(self) -> Array | None:
        """The value that all its members lie above, if there is one. The host refuses a mean or a result below it."""
        return None

    def parameters(self, mean: Array, sd: Array) -> Array:
        """Of a member with about these moments, shaped (parameters, …), for a fit to data to start from.

        They have no bounds, and `predictive` takes a flat prior on them. An option that the data may supply comes last.
        """
        origin = self.origin()
        return np.array([mean if origin is None else np.log(mean - origin), np.log(sd)])

    def with_parameters(self, parameters: Array) -> Distribution:
        """The member with these `parameters`, whose last axis stands for the situations."""
        origin, (size, scatter) = self.origin(), parameters
        return self.with_moments(size if origin is None else origin + np.exp(size), np.exp(scatter))

    def predictive(self, values: Array) -> Distribution | None:
        """The distribution of the next result after `values`, if it has a closed form. None leaves it to the host."""
        return None
