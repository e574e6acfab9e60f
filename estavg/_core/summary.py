"""A curve that sums up a data set, for checking a model against it."""

from collections.abc import Mapping

import attrs
import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError, check_count
from .grid import Grid
from .values import Array, as_value

# More order statistics than this add cost, but no power.
_MOST_VALUES = 200


def as_curve(values: ArrayLike) -> Array:
    # Every simulation makes several curves, nearly always from plain arrays.
    is_plain = type(values) is np.ndarray and values.dtype == float
    curve = np.array(values if is_plain else as_value(values), ndmin=1)
    curve.flags.writeable = False
    return curve


@attrs.frozen(eq=False)
class Summary:
    """A summary curve of one data set, with the words that explain a departure.

    Attributes
    ----------
    x, values
        The curve. `x` must be the same for the data and for their simulations.
    axis, label
        What `x` and `values` are, as in "distance" and "L(r) − r".
    above, below
        What it means that the data's curve is above or below the model's, as the end
        of a sentence that starts "At distance 1 to 2, ".
    """

    x: Array = attrs.field(converter=as_curve)
    values: Array = attrs.field(converter=as_curve)
    axis: str = attrs.field(default="x", kw_only=True)
    label: str = attrs.field(default="", kw_only=True)
    above: str = attrs.field(default="the data are above the model", kw_only=True)
    below: str = attrs.field(default="the data are below the model", kw_only=True)

    def __attrs_post_init__(self) -> None:
        if self.x.ndim != 1 or self.x.shape != self.values.shape or not self.x.size:
            raise InputError(
                f"A summary needs one value for each x; got shapes {self.x.shape} and "
                f"{self.values.shape}. Give two vectors of one length."
            )

    @classmethod
    def of_sample(
        cls, sample: ArrayLike, *, like: ArrayLike | None = None
    ) -> "Summary":
        """Return the sorted values of a sample, or 200 of them, evenly spaced in rank.

        With `like`, they are read at its ranks and rounded as it was. The check does that
        by itself for data that are one column of numbers.

        >>> Summary.of_sample([3, 1]).values
        array([1., 3.])
        """
        values = np.sort(np.ravel(sample))
        if like is not None and (grid := Grid.of(like)):
            values = grid.rounded(values)
        count = len(values) if like is None else np.size(like)
        ranks = np.linspace(0, count - 1, min(count, _MOST_VALUES)).round().astype(int)
        return cls(
            (ranks + 0.5) / count,
            values[((ranks + 0.5) * len(values) / count).astype(int)],
            axis="quantile level",
            label="value",
            above="the values are larger than the model's",
            below="the values are smaller than the model's",
        )

    @classmethod
    def of_series(cls, series: ArrayLike, lags: int = 12) -> "Summary":
        """Return the autocorrelations of a series, at lags from 1 to `lags`.

        They say nothing of its mean or its variance, so add those if they matter.

        >>> Summary.of_series([1, -1, 1, -1], lags=2).values
        array([-0.75,  0.5 ])
        """
        x = np.squeeze(as_value(series))
        if x.ndim != 1 or len(x) < 2:
            raise InputError(
                f"A series must be one column of 2 or more numbers; got shape {x.shape}."
            )
        x = x - x.mean()
        steps = np.arange(min(check_count("lags", lags, 1, 10_000), len(x) - 1)) + 1
        return cls(
            steps,
            [x[lag:] @ x[:-lag] / (x @ x or 1) for lag in steps],
            axis="lag",
            label="autocorrelation",
            above="the series is more correlated than the model's",
            below="the series is less correlated than the model's",
        )


def checked_summaries(summaries: Mapping[str, Summary]) -> Mapping[str, Summary]:
    """Return what a model's `summary_curves` gave, if it has the right form."""
    is_mapping = isinstance(summaries, Mapping) and summaries
    if not is_mapping or not all(isinstance(s, Summary) for s in summaries.values()):
        raise InputError(
            "summary_curves must map one or more names to an estavg.Summary."
        )
    return summaries
